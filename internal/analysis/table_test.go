package analysis

import (
	"bytes"
	"encoding/csv"
	"regexp"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func csvOfText(text string) string {
	table := newTable("t", "number", "text")
	table.add(numberCell(-1.5), textCell(text))
	var out bytes.Buffer
	_ = table.WriteCSV(&out) // a buffer cannot fail
	return strings.TrimPrefix(out.String(), "number,text\n")
}

func TestCSVDisarmsFormulasAndLeavesNumbersAndNames(t *testing.T) {
	for text, want := range map[string]string{
		"UW.A-1..BHZ": "UW.A-1..BHZ", "-12": "-12", "+1.5e-3": "+1.5e-3", "a=b": "a=b", "late; reversed": `"late; reversed"`,
		"=1+1": "'=1+1", "-1+1": "'-1+1", "@A1": "'@A1", "+Inf": "'+Inf", "＝1": "'＝1", " =1": `"' =1"`,
		"a;=1+1": `"a;'=1+1"`, "a\n=1": "\"a\n'=1\"", `=A("b")`: `"'=A(""b"")"`,
	} {
		if got := csvOfText(text); got != "-1.5,"+want+"\n" {
			t.Errorf("%q is written as %q, want %q", text, got, want)
		}
	}
}

func TestNoSeparatorFindsAFormulaInCSV(t *testing.T) {
	formula := regexp.MustCompile(`[;\t\r\n][ "]*[-+=@]`)
	rapid.Check(t, func(t *rapid.T) {
		text := rapid.StringMatching("[-+=@a,;\" \t\n]{0,8}").Draw(t, "text")
		line := csvOfText(text)
		cells, err := csv.NewReader(strings.NewReader(line)).Read()
		if err != nil || strings.ReplaceAll(cells[1], "'", "") != text || formula.MatchString(line) || formula.MatchString(";"+cells[1]) {
			t.Fatalf("written as %q, read as %q, %v", line, cells, err)
		}
	})
}
