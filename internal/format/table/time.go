package table

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"

	"golang.org/x/text/width"
)

// dayOrder is how a file writes dates that end with the year.
type dayOrder int

const (
	dayFirst dayOrder = 1 << iota
	monthFirst
	unsettled dayOrder = 0
)

type timePatterns struct {
	yearFirst, compact, ordinal, yearLast, dayName, nameDay, shortYear, clock *regexp.Regexp

	unixDate, dottedClock, letteredClock *regexp.Regexp // rewritten before the others are tried
}

var patterns = sync.OnceValue(func() timePatterns {
	const weekday = `^(?:(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*,? +)?`
	const rest = `((?:[T_ ,:]|Z$).*)?$`
	return timePatterns{
		yearFirst:     regexp.MustCompile(`^(\d{4})[-/. ](\d\d?|[A-Z]{3,9})[-/. ](\d\d?)` + rest),
		compact:       regexp.MustCompile(`^(\d{4})(\d\d)(\d\d)([T_ ].*|\d{6}(?:\D.*)?)?$`),
		ordinal:       regexp.MustCompile(`^(\d{4})[-,:./](\d{3})` + rest),
		yearLast:      regexp.MustCompile(`^(\d\d?)([-/.]) ?(\d\d?)[-/.] ?(\d{4})` + rest),
		dayName:       regexp.MustCompile(weekday + `(\d\d?)(?:ST|ND|RD|TH|\.)?[-/ ]?([A-Z]{3,9})\.?,?[-/ ]?(\d{4})` + rest),
		nameDay:       regexp.MustCompile(weekday + `([A-Z]{3,9})\.?[-/ ]+(\d\d?)(?:ST|ND|RD|TH)?,?[-/ ]+(\d{4})` + rest),
		shortYear:     regexp.MustCompile(`^\d\d?[-/.](?:\d\d?|[A-Z]{3})[-/.]\d\d(?:\D|$)`),
		unixDate:      regexp.MustCompile(weekday + `([A-Z]{3} \d\d?) (\d\d:[\d:.]+(?: [A-Z]+)?) (\d{4})$`),
		dottedClock:   regexp.MustCompile(`^(\d{4}[-/.](?:\d{3}|\d\d[-/.]\d\d)|\d\d?\.\d\d?\.\d{4})[-.T_ ](\d\d)(?:\.(\d\d)\.|-(\d\d)-|:(\d\d):)(\d\d)`),
		letteredClock: regexp.MustCompile(`(\d\d?) ?[H時时] ?(\d\d?) ?[M分] ?([\d.,]+) ?[S秒]`),
		clock: regexp.MustCompile(`^(?:(?:T|_|:|,? *(?:AT )?)(?:(\d\d?):(\d\d?)(?::(\d\d?)(?:[.,](\d*))?)?|(\d\d)(\d\d)(?:(\d\d)(?:[.,](\d*))?)?))?` +
			` *(AM|PM)? *(?:Z|\(?UTC?\)?|GMT)? *(?:([-+])(\d\d?)(?::?(\d\d))?(?: UTC)?)?$`),
	}
})

// ParseTime reads a date with an optional time of day, and returns it in UTC,
// which is also the zone of a time that names none. It takes ISO 8601 and its
// looser kin (2024/01/02 03:04, 20240102T030405, 2024-002), 2.1.2024,
// 2 Jan 2024, Jan 2, 2024 3:04 PM, and 13/01/2024 or 01/13/2024. It refuses
// 01/02/2024, two-digit years and named zones other than UTC as ambiguous.
func ParseTime(text string) (time.Time, error) {
	return parseTime(trim(text), func() dayOrder { return unsettled })
}

func parseTime(cell string, order func() dayOrder) (time.Time, error) {
	if cell == "" {
		return time.Time{}, errEmpty
	}
	if len(cell) >= 19 && cell[4] == '-' { // the usual spellings, quickly
		iso := cell
		if !strings.ContainsAny(cell[19:], "Z+-") {
			iso += "Z"
		}
		if at, err := time.Parse(time.RFC3339Nano, strings.Replace(iso, " ", "T", 1)); err == nil {
			return inCalendar(cell, at.UTC())
		}
	}
	at, cause := parseLooseTime(cell, order)
	if cause != "" {
		return time.Time{}, fmt.Errorf("%.60q %s", cell, cause)
	}
	return inCalendar(cell, at)
}

// inCalendar refuses a time that its offset moves beyond the years of four digits.
func inCalendar(cell string, at time.Time) (time.Time, error) {
	if at.Year() < 0 || at.Year() > 9999 {
		return time.Time{}, fmt.Errorf("%.60q is outside the years 0 to 9999", cell)
	}
	return at, nil
}

const notATime = "is not a time such as 2024-01-31T12:00:00Z"

// parseLooseTime returns the time, or what is wrong with the text.
func parseLooseTime(cell string, order func() dayOrder) (at time.Time, cause string) {
	if len(cell) > 100 {
		return at, notATime
	}
	text := strings.Join(strings.Fields(strings.ToUpper(width.Narrow.String(cell))), " ")
	day, rest, cause := parseDate(respell(text), order)
	if cause != "" {
		return at, cause
	}
	sinceMidnight, cause := parseClock(rest)
	return day.Add(sinceMidnight), cause
}

var timeSigns = strings.NewReplacer("−", "-", "年", "-", "月", "-", "日 ", " ", "日", " ", "A.M.", "AM", "P.M.", "PM")

// respell writes rarer spellings as the usual ones.
func respell(text string) string {
	p := patterns()
	text = strings.TrimSpace(timeSigns.Replace(text))
	text = p.unixDate.ReplaceAllString(text, "$1 $3 $2")
	text = p.dottedClock.ReplaceAllString(text, "$1 $2:$3$4$5:$6")
	return p.letteredClock.ReplaceAllString(text, "$1:$2:$3")
}

func parseDate(text string, order func() dayOrder) (date time.Time, rest, cause string) {
	p := patterns()
	var year, month, day string
	if m := p.yearFirst.FindStringSubmatch(text); m != nil {
		year, month, day, rest = m[1], m[2], m[3], m[4]
	} else if m := p.compact.FindStringSubmatch(text); m != nil {
		year, month, day, rest = m[1], m[2], m[3], m[4]
	} else if m := p.dayName.FindStringSubmatch(text); m != nil {
		day, month, year, rest = m[1], m[2], m[3], m[4]
	} else if m := p.nameDay.FindStringSubmatch(text); m != nil {
		month, day, year, rest = m[1], m[2], m[3], m[4]
	} else if m := p.ordinal.FindStringSubmatch(text); m != nil && (text[4] != '.' || m[3] != "") { // 2024.031 is a number
		date = time.Date(number(m[1]), 1, number(m[2]), 0, 0, 0, 0, time.UTC)
		if date.Year() != number(m[1]) {
			return date, "", "has a day that is not in that year"
		}
		return date, m[3], ""
	} else if m := p.yearLast.FindStringSubmatch(text); m != nil {
		day, month, year, rest = m[1], m[3], m[4], m[5]
		own := ownOrder(m)
		if own == unsettled && number(day) != number(month) {
			if own = order(); own != dayFirst && own != monthFirst {
				return date, "", "is ambiguous: the day or the month may come first; write year-month-day"
			}
		}
		if own == monthFirst {
			day, month = month, day
		}
	} else if p.shortYear.MatchString(text) {
		return date, "", "is ambiguous: its year has two digits; write year-month-day with four"
	} else if isPlainNumber(text) {
		return date, "", notATime + ": a bare number may count a spreadsheet's days or seconds since 1970"
	} else {
		return date, "", notATime
	}
	if monthOf(month) == 0 && !isDigits(month) {
		return date, "", "has a month that is neither a number nor an English name"
	}
	date = time.Date(number(year), monthOf(month), number(day), 0, 0, 0, 0, time.UTC)
	if date.Month() != monthOf(month) || date.Day() != number(day) {
		return date, "", "is not a date of the calendar"
	}
	return date, rest, ""
}

// ownOrder is the order that a match of yearLast shows by itself.
func ownOrder(match []string) dayOrder {
	switch {
	case number(match[1]) > 12 || match[2] == ".":
		return dayFirst
	case number(match[3]) > 12:
		return monthFirst
	}
	return unsettled
}

func (t *Table) findDayOrder() dayOrder {
	order := unsettled
	for _, cell := range t.cells {
		if text := cell.in(t.text); len(text) >= 8 && strings.ContainsAny(text[1:3], "/-") {
			if m := patterns().yearLast.FindStringSubmatch(text); m != nil {
				order |= ownOrder(m)
			}
		}
	}
	return order
}

// parseClock reads what follows the date, as time since its midnight in UTC.
func parseClock(text string) (since time.Duration, cause string) {
	m := patterns().clock.FindStringSubmatch(text)
	if m == nil {
		return 0, notATime + ": after the date may come a time of day, and UTC or an offset such as +01:00"
	}
	hour, minute, second := number(m[1]+m[5]), number(m[2]+m[6]), number(m[3]+m[7])
	nanos := number((m[4] + m[8] + "000000000")[:9])
	half, sign, zoneHour, zoneMinute := m[9], m[10], number(m[11]), number(m[12])
	if half != "" && hour <= 12 {
		hour %= 12
		if half == "PM" {
			hour += 12
		}
	}
	// Second 60 is a leap second, or a catalogue's rounding.
	if hour > 24 || hour == 24 && minute+second+nanos > 0 || minute > 59 || second > 60 || zoneHour > 14 || zoneMinute > 59 {
		return 0, "has a time of day or an offset out of range"
	}
	offset := zoneHour*60 + zoneMinute
	if sign == "-" {
		offset = -offset
	}
	return time.Duration((hour*60+minute-offset)*60+second)*time.Second + time.Duration(nanos), ""
}

// monthOf reads a month's number or English name. It returns 0 for other text.
func monthOf(text string) time.Month {
	for month := time.January; month <= time.December && !isDigits(text); month++ {
		if strings.HasPrefix(strings.ToUpper(month.String()), text) {
			return month
		}
	}
	return time.Month(number(text))
}

// number reads digits that a pattern has matched. No digits are 0.
func number(digits string) int {
	value, _ := strconv.Atoi(digits)
	return value
}
