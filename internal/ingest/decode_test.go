package ingest

import (
	"bytes"
	"compress/gzip"
	"strings"
	"testing"

	"seisd/internal/format/station"
	"seisd/internal/store"
	"seisd/seis"
)

func TestAMessageWeighsWhatItUnpacksToAndHoldsFewEnoughEntries(t *testing.T) {
	epochs := make([]seis.Station, maxEntries+1)
	text := station.Write(epochs)
	var packed bytes.Buffer
	writer := gzip.NewWriter(&packed)
	_, _ = writer.Write(text)
	writer.Close()
	d, m := decoder{prefix: "seis"}, store.Message{Subject: "seis.station"}
	if size := d.decode(&m, packed.Bytes()); size != len(text) || m.Stations != nil || !strings.Contains(m.Problem, "limit of 50000 a message") {
		t.Errorf("%d of %d bytes, %d epochs, problem %q", size, len(text), len(m.Stations), m.Problem)
	}
	if parts := inParts(stationToken, epochs, station.Write, len(text)); len(parts) != 2 {
		t.Errorf("a publisher sends them in %d parts", len(parts))
	}
}
