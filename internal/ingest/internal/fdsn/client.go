// Package fdsn is a client of FDSN web services.
package fdsn

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"seisd/internal/version"
)

const (
	maxAnswerBytes = 512 << 20
	maxRetryAfter  = time.Hour
)

// A Service is one service's query address, with the parameters that its operator chose.
type Service struct {
	address url.URL
	Params  url.Values
}

// Parse takes a data centre's address, or that of its service or of a query.
// kind is dataselect, station or event.
func Parse(address, kind string) (Service, error) {
	u, err := url.Parse(strings.TrimSpace(address))
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" {
		return Service{}, fmt.Errorf("%.80q is not an http:// or https:// address", address[strings.LastIndexByte(address, '@')+1:])
	}
	params, err := url.ParseQuery(u.RawQuery)
	if err != nil {
		return Service{}, fmt.Errorf("%s: %w", u.Host, err)
	}
	path := strings.TrimRight(u.Path, "/")
	if _, rest, _ := strings.Cut(path, "/fdsnws/"); rest != "" && !strings.HasPrefix(rest, kind) {
		return Service{}, fmt.Errorf("%s%s is not the %s service", u.Host, path, kind)
	}
	if !strings.HasSuffix(path, "/query") {
		for _, part := range []string{"/1", "/" + kind, "/fdsnws"} {
			path = strings.TrimSuffix(path, part)
		}
		path += "/fdsnws/" + kind + "/1/query"
	}
	params.Del("nodata") // no data must be 204, so that 404 shows a wrong address
	return Service{url.URL{Scheme: u.Scheme, User: u.User, Host: u.Host, Path: path}, params}, nil
}

// String leaves out the password and the parameters.
func (s Service) String() string { return s.address.Scheme + "://" + s.address.Host + s.address.Path }

// Has reports whether the operator chose any of the parameters.
func (s Service) Has(names ...string) bool {
	for _, name := range names {
		if s.Params.Has(name) {
			return true
		}
	}
	return false
}

// Time spells a time as the services want it.
func Time(t time.Time) string { return t.UTC().Format("2006-01-02T15:04:05.000000") }

// A StatusError is an answer other than 200 and 204.
type StatusError struct {
	Status     int
	Text       string        // the start of the body
	RetryAfter time.Duration // 0 unless the server says
}

func (e *StatusError) Error() string {
	return strings.TrimSuffix(fmt.Sprintf("HTTP %d %s: %s", e.Status, http.StatusText(e.Status), e.Text), ": ")
}

// Get returns the whole answer to the operator's and these parameters, or nil if
// nothing matches. It fails if the server is silent for longer than patience.
func (s Service) Get(ctx context.Context, params url.Values, patience time.Duration) ([]byte, error) {
	query := maps.Clone(s.Params)
	maps.Copy(query, params)
	s.address.RawQuery = query.Encode()
	return s.ask(ctx, http.MethodGet, "", patience)
}

// Post is Get for a bulk request. Each line is NET STA LOC CHA START END.
func (s Service) Post(ctx context.Context, lines []string, patience time.Duration) ([]byte, error) {
	var body strings.Builder
	for key := range s.Params {
		fmt.Fprintf(&body, "%s=%s\n", key, s.Params.Get(key))
	}
	return s.ask(ctx, http.MethodPost, body.String()+strings.Join(lines, "\n")+"\n", patience)
}

func (s Service) ask(ctx context.Context, method, body string, patience time.Duration) (answer []byte, err error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	watchdog := time.AfterFunc(patience, func() { cancel(fmt.Errorf("the server stalled for %v", patience)) })
	defer watchdog.Stop()
	defer func() {
		if failure, ok := errors.AsType[*url.Error](err); ok {
			err = failure.Err // without the address, whose times differ from try to try
		}
	}()
	request, err := http.NewRequestWithContext(ctx, method, s.address.String(), strings.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("User-Agent", "seisd/"+version.String())
	if method == http.MethodPost {
		request.Header.Set("Content-Type", "text/plain")
	}
	if user := s.address.User; user != nil {
		if _, hasPassword := user.Password(); !hasPassword {
			request.Header.Set("Authorization", "Bearer "+user.Username())
		}
	}
	response, err := client.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	switch {
	case response.StatusCode == http.StatusNoContent:
		return nil, nil
	case response.StatusCode != http.StatusOK:
		return nil, refusal(response)
	case response.ContentLength > maxAnswerBytes:
		return nil, errTooLarge
	}
	answer, err = io.ReadAll(io.LimitReader(watched{response.Body, func() { watchdog.Reset(patience) }}, maxAnswerBytes+1))
	switch {
	case err != nil:
		return nil, fmt.Errorf("the answer broke off: %w", err)
	case len(answer) > maxAnswerBytes:
		return nil, errTooLarge
	case len(answer) == 0:
		return nil, nil
	}
	return answer, nil
}

var errTooLarge = fmt.Errorf("the answer exceeds %d MiB; ask for less", maxAnswerBytes>>20)

// client refuses a redirection that would turn a bulk request into a GET for everything.
var client = &http.Client{CheckRedirect: func(next *http.Request, earlier []*http.Request) error {
	if next.Method != earlier[0].Method || len(earlier) >= 10 {
		return fmt.Errorf("the service has moved to %s://%s%s; configure that address", next.URL.Scheme, next.URL.Host, next.URL.Path)
	}
	return nil
}}

func refusal(response *http.Response) error {
	head, _ := io.ReadAll(io.LimitReader(response.Body, 200)) // the status says enough if this fails
	e := &StatusError{Status: response.StatusCode, Text: strings.Join(strings.Fields(strings.ToValidUTF8(string(head), "")), " ")}
	after := response.Header.Get("Retry-After")
	if seconds, err := strconv.ParseUint(after, 10, 32); err == nil {
		e.RetryAfter = time.Duration(seconds) * time.Second
	} else if at, err := http.ParseTime(after); err == nil {
		e.RetryAfter = time.Until(at)
	}
	e.RetryAfter = min(e.RetryAfter, maxRetryAfter)
	return e
}

// watched calls onRead whenever a read returns.
type watched struct {
	io.Reader
	onRead func()
}

func (w watched) Read(p []byte) (int, error) {
	defer w.onRead()
	return w.Reader.Read(p)
}
