package fdsnws

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"seisd/seis"
)

// readRequest reads a GET, or a POST if there is a body.
func readRequest(svc service, query, body string) (*request, error) {
	r := &http.Request{Method: http.MethodGet, URL: &url.URL{RawQuery: query}, Body: io.NopCloser(strings.NewReader(body))}
	if body != "" {
		r.Method = http.MethodPost
	}
	return svc.read(httptest.NewRecorder(), r)
}

func TestRequestsPastTheLimitsAreRefused(t *testing.T) {
	const line = "IU ANMO -- BHZ * *\n"
	for _, tc := range []struct {
		query, body string
		status      int
	}{
		{"sta=" + strings.Repeat("A,", maxURLBytes/2), "", http.StatusRequestURITooLong},
		{"sta=" + strings.Repeat("A", maxPatternBytes+1), "", http.StatusBadRequest},
		{"", line + strings.Repeat(" ", maxBodyBytes), http.StatusRequestEntityTooLarge},
		{"", strings.Repeat(line, maxSelections+1), http.StatusRequestEntityTooLarge},
		{"", strings.Repeat("A,", maxPatterns+1) + line, http.StatusRequestEntityTooLarge},
	} {
		_, err := readRequest(dataselectService(), tc.query, tc.body)
		if refused, _ := errors.AsType[refusal](err); refused.status != tc.status {
			t.Errorf("%.30q, %.30q: status %d (%v), want %d", tc.query, tc.body, refused.status, err, tc.status)
		}
	}
}

func FuzzRequest(f *testing.F) {
	f.Add(uint8(0), "net=IU,-XX&sta=A*&loc=--&start=2015-07-18T02:30:00.5&end=2016-01-01&longestonly=TRUE", "")
	f.Add(uint8(1), "level=channel", "format=text\nminlat=-10\nIU ANMO -- BH? 2015-07-18 *\n")
	f.Add(uint8(2), "minmag=5&maxdepth=1e2&lat=10&lon=-170&maxradius=30&orderby=time-asc&limit=10&offset=2", "")
	services := []service{dataselectService(), stationService(), eventService()}
	f.Fuzz(func(t *testing.T, choice uint8, query, body string) {
		svc := services[int(choice)%len(services)]
		q, err := readRequest(svc, query, body)
		if err != nil {
			if refused, _ := errors.AsType[refusal](err); refused.status/100 != 4 {
				t.Errorf("%v is not a refusal", err)
			}
			return
		}
		for _, p := range svc.params {
			if x := q.number(p.name); q.given(p.name) && p.choices == nil && (p.kind == number || p.kind == count) && !(x >= p.least && x <= p.most) {
				t.Errorf("%s is %v", p.name, x)
			}
		}
		for _, s := range q.selections {
			s.has(seis.NewChannelID("IU", "ANMO", "", "BHZ"))
			if !s.span.End.IsZero() && s.span.End.Before(s.span.Start) {
				t.Errorf("the span %v runs backward", s.span)
			}
		}
	})
}
