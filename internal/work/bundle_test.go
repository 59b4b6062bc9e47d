package work

import (
	"bytes"
	"io"
	"maps"
	"testing"
)

func encoded(t testing.TB, b Bundle) []byte {
	content, size, err := b.encode()
	data, _ := io.ReadAll(content)
	if err != nil || len(data) != size {
		t.Fatalf("%d bytes of %d, %v", len(data), size, err)
	}
	return data
}

func TestABundleCutShortIsAnError(t *testing.T) {
	data := encoded(t, Bundle{Kind: "align", Params: []byte(`{"a":1}`), Files: map[string][]byte{"a": []byte("12"), "b": []byte("345")}})
	for length := range len(data) + 1 {
		if _, err := decodeBundle(bytes.NewReader(data[:length])); (err == nil) != (length == len(data)) {
			t.Errorf("%d bytes of %d: %v", length, len(data), err)
		}
	}
}

func FuzzBundle(f *testing.F) {
	f.Add(encoded(f, Bundle{Kind: "align", Params: []byte(`{"a":1}`), Files: map[string][]byte{"a": []byte(" {}"), "": nil}}))
	f.Add([]byte(`{"files":[{"name":"a","bytes":99999999999}]}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		first, err := decodeBundle(bytes.NewReader(data))
		if err != nil {
			return
		}
		second, err := decodeBundle(bytes.NewReader(encoded(t, first)))
		if err != nil || second.Kind != first.Kind || !maps.EqualFunc(first.Files, second.Files, bytes.Equal) {
			t.Errorf("%+v became %+v, %v", first, second, err)
		}
	})
}
