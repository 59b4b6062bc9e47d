package work

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

const (
	// An object is sent without waiting, and a server drops what exceeds its
	// intake queue of 128 MiB. So a bundle goes as objects of this size, in turn.
	partBytes = 16 << 20
	// chunkBytes is large because the embedded server syncs each chunk.
	chunkBytes = 512 << 10
	// maxBundleBytes is above an event's records and a job's upload together.
	maxBundleBytes = 3 << 29
)

// A Bundle is a job's inputs, or with Files alone its result.
type Bundle struct {
	Kind   string
	Params json.RawMessage
	Files  map[string][]byte
}

// A bundle is stored as its manifest in JSON, then its files in that order.
type manifest struct {
	Kind   string          `json:"kind,omitempty"`
	Params json.RawMessage `json:"params,omitempty"`
	Files  []listedFile    `json:"files"`
}

type listedFile struct {
	Name  string `json:"name"`
	Bytes int    `json:"bytes"`
}

func (b Bundle) encode() (content io.Reader, size int, err error) {
	listing, readers := manifest{Kind: b.Kind, Params: b.Params}, []io.Reader{nil}
	for name, data := range b.Files {
		listing.Files = append(listing.Files, listedFile{name, len(data)})
		readers, size = append(readers, bytes.NewReader(data)), size+len(data)
	}
	head, err := json.Marshal(listing)
	readers[0] = bytes.NewReader(head)
	return io.MultiReader(readers...), len(head) + size, err
}

func decodeBundle(content io.Reader) (Bundle, error) {
	var listing manifest
	head := json.NewDecoder(io.LimitReader(content, partBytes))
	if err := head.Decode(&listing); err != nil {
		return Bundle{}, err
	}
	bundle := Bundle{listing.Kind, listing.Params, make(map[string][]byte)}
	content, room := io.MultiReader(head.Buffered(), content), maxBundleBytes
	for _, file := range listing.Files {
		if file.Bytes < 0 || file.Bytes > room {
			return Bundle{}, fmt.Errorf("the files exceed %d MiB", maxBundleBytes>>20)
		}
		data := bytes.NewBuffer(make([]byte, 0, min(file.Bytes, partBytes)+bytes.MinRead))
		if _, err := io.CopyN(data, content, int64(file.Bytes)); err != nil {
			return Bundle{}, fmt.Errorf("%s: %w", file.Name, err)
		}
		bundle.Files[file.Name], room = data.Bytes(), room-file.Bytes
	}
	return bundle, nil
}

func partName(name string, part int) string { return fmt.Sprintf("%s/%d", name, part) }

// timedFor allows a part half a megabyte a second. A transfer that a dying
// server has cut ends only by this.
func timedFor(ctx context.Context, size int) (context.Context, context.CancelFunc) {
	return context.WithTimeout(ctx, time.Duration(8+min(size, partBytes)>>19)*time.Second)
}

func (q *Queue) put(ctx context.Context, name string, bundle Bundle) error {
	content, size, err := bundle.encode()
	options := &jetstream.ObjectMetaOptions{ChunkSize: uint32(min(chunkBytes, q.js.Conn().MaxPayload()))}
	for part := 0; err == nil && part*partBytes < size; part++ {
		timed, cancel := timedFor(ctx, size-part*partBytes)
		_, err = q.files.Put(timed, jetstream.ObjectMeta{Name: partName(name, part), Opts: options}, io.LimitReader(content, partBytes))
		cancel()
	}
	return err
}

func (q *Queue) get(ctx context.Context, name string) (Bundle, error) {
	return decodeBundle(&partReader{fetch: func(part int) ([]byte, error) {
		info, err := q.files.GetInfo(ctx, partName(name, part))
		if err != nil {
			return nil, err
		}
		timed, cancel := timedFor(ctx, int(min(info.Size, partBytes)))
		defer cancel()
		return q.files.GetBytes(timed, partName(name, part)) // which checks its SHA-256
	}})
}

// A partReader reads a bundle's objects as one.
type partReader struct {
	fetch  func(part int) ([]byte, error)
	next   int
	unread []byte
}

func (r *partReader) Read(to []byte) (n int, err error) {
	if len(r.unread) == 0 {
		if r.unread, err = r.fetch(r.next); len(r.unread) == 0 || err != nil {
			r.unread = nil
			return 0, cmp.Or(err, io.ErrUnexpectedEOF)
		}
		r.next++
	}
	n = copy(to, r.unread)
	r.unread = r.unread[n:]
	return n, nil
}

func (q *Queue) remove(ctx context.Context, name string) {
	for part := 0; q.files.Delete(ctx, partName(name, part)) == nil; part++ {
	}
}
