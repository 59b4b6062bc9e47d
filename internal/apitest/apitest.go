// Package apitest talks to a running daemon in tests, as any outside client would.
package apitest

import (
	"cmp"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// patience is generous: it only bounds a test that is going to fail.
const patience = 3 * time.Minute

// A Client fails its test on any error of transport.
type Client struct {
	T                testing.TB
	HTTPURL, NATSURL string
	Token            string
	HTTP             *http.Client // optional

	stream jetstream.JetStream
}

// A Response is a whole answer.
type Response struct {
	Status int
	Header http.Header
	Body   []byte
}

// Do sends a request. header holds names and values in turn.
func (c *Client) Do(method, path, body string, header ...string) Response {
	c.T.Helper()
	request, err := http.NewRequestWithContext(c.T.Context(), method, c.HTTPURL+path, strings.NewReader(body))
	c.check(err)
	if c.Token != "" {
		request.Header.Set("Authorization", "Bearer "+c.Token)
	}
	for i := 0; i < len(header); i += 2 {
		request.Header.Set(header[i], header[i+1])
	}
	request.Host = cmp.Or(request.Header.Get("Host"), request.Host)
	response, err := cmp.Or(c.HTTP, http.DefaultClient).Do(request)
	c.check(err)
	defer response.Body.Close()
	data, err := io.ReadAll(response.Body)
	c.check(err)
	return Response{response.StatusCode, response.Header, data}
}

// Call decodes the JSON answer of a request that must succeed.
func Call[T any](c *Client, method, path, body string) (answer T) {
	c.T.Helper()
	response := c.Do(method, path, body)
	if response.Status/100 != 2 {
		c.T.Fatalf("%s %s: %d %s", method, path, response.Status, response.Body)
	}
	c.check(json.Unmarshal(response.Body, &answer))
	return answer
}

// Get is Call for a GET.
func Get[T any](c *Client, path string) T {
	c.T.Helper()
	return Call[T](c, http.MethodGet, path, "")
}

// Await asks until the answer is a success that satisfies ready.
func Await[T any](c *Client, path string, ready func(T) bool) T {
	c.T.Helper()
	for giveUp := time.Now().Add(patience); ; time.Sleep(40 * time.Millisecond) {
		var answer T
		response := c.Do(http.MethodGet, path, "")
		if response.Status == http.StatusOK {
			if c.check(json.Unmarshal(response.Body, &answer)); ready(answer) {
				return answer
			}
		}
		if time.Now().After(giveUp) {
			c.T.Fatalf("%s never became ready; last answer: %d %.2000s", path, response.Status, response.Body)
		}
	}
}

// A Job is the part of a job's JSON that tests follow.
type Job struct {
	ID, Kind, State, Error string
	Progress               float64
	Files                  []string
}

// AwaitJob waits for a job's end, and fails unless that is the state wanted.
func (c *Client) AwaitJob(id, state string) Job {
	c.T.Helper()
	job := Await(c, "/v1/jobs/"+id, func(j Job) bool { return j.State != "queued" && j.State != "running" })
	if job.State != state {
		c.T.Fatalf("job %s is %s (%s), want %s", id, job.State, job.Error, state)
	}
	return job
}

// JetStream connects on first use.
func (c *Client) JetStream() jetstream.JetStream {
	c.T.Helper()
	if c.stream == nil {
		connection, err := nats.Connect(c.NATSURL, nats.Token(c.Token))
		c.check(err)
		c.T.Cleanup(connection.Close)
		c.stream, err = jetstream.New(connection)
		c.check(err)
	}
	return c.stream
}

// Publish returns once JetStream has acknowledged the message.
func (c *Client) Publish(subject string, body []byte) {
	c.T.Helper()
	ctx, cancel := context.WithTimeout(c.T.Context(), patience)
	defer cancel()
	_, err := c.JetStream().Publish(ctx, subject, body)
	c.check(err)
}

func (c *Client) check(err error) {
	c.T.Helper()
	if err != nil {
		c.T.Fatal(err)
	}
}
