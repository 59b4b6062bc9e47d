package httpapi

import (
	"context"
	"fmt"
	"io"
)

const (
	// maxJSONValues bounds a job's JSON. Decoded, three bytes of it can take hundreds.
	maxJSONValues    = 200_000
	smallUploadBytes = 8 << 20
	maxLargeUploads  = 2 // at once
)

// largeUploads has a place for each that is being read. It guards the memory of
// the process, so there is one for all servers.
var largeUploads = make(chan struct{}, maxLargeUploads)

// awaitRoom makes a body that is large, or of unknown length, wait its turn.
func (r *RawRequest) awaitRoom(ctx context.Context) (release func(), err error) {
	if size := r.request.ContentLength; size >= 0 && size <= smallUploadBytes || size > maxInputBytes { // too large is refused at once
		return func() {}, nil
	}
	select {
	case largeUploads <- struct{}{}:
		return func() { <-largeUploads }, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// A valueCounter fails once the JSON that passes through it has too many values.
type valueCounter struct {
	io.Reader
	commas            int
	inString, escaped bool
}

func (c *valueCounter) Read(buffer []byte) (int, error) {
	count, err := c.Reader.Read(buffer)
	for _, b := range buffer[:count] {
		switch {
		case c.escaped:
			c.escaped = false
		case b == '"':
			c.inString = !c.inString
		case c.inString:
			c.escaped = b == '\\'
		case b == ',':
			c.commas++
		}
	}
	if c.commas >= maxJSONValues {
		return 0, fmt.Errorf("it has more than the limit of %d JSON values", maxJSONValues)
	}
	return count, err
}
