package daemon

import (
	"fmt"
	"slices"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"seisd/internal/apitest"
	"seisd/internal/store"
)

func TestSmallMessagesShareSyncsAndStayApart(t *testing.T) {
	h := startDaemon(t)
	records := slices.Collect(slices.Chunk(h.records(demoData().Events[0].Traces...), 512))
	var answers []jetstream.PubAckFuture
	for i, record := range records {
		if i < 20 { // cut short: it must not take the start of the next message for its own end
			record = record[:300]
		}
		answer, err := h.JetStream().PublishAsync(fmt.Sprint("seis.waveform.n", i), record)
		if err != nil {
			t.Fatal(err)
		}
		answers = append(answers, answer)
	}
	syncs := make(map[uint64]bool)
	for _, answer := range answers {
		select {
		case ack := <-answer.Ok():
			syncs[ack.Sequence] = true
		case err := <-answer.Err():
			t.Fatal(err)
		}
	}
	if len(syncs) == len(records) {
		t.Errorf("each of %d messages was synced alone", len(records))
	}
	apitest.Await(h.Client, "/v1/channels", func(a struct{ Channels []store.Channel }) bool {
		stored := 0
		for _, channel := range a.Channels {
			stored += int(channel.Records)
		}
		return stored == len(records)-20
	})
	rejects := apitest.Get[struct{ Rejects []store.Reject }](h.Client, "/v1/rejects").Rejects
	if len(rejects) != 20 || rejects[0].Subject != "seis.waveform.n19" || rejects[0].Bytes != 300 {
		t.Errorf("rejects %+v", rejects)
	}

	for _, isRepeat := range []bool{false, true} { // JetStream still sees its own headers
		if ack, err := h.JetStream().Publish(t.Context(), "seis.waveform", records[0], jetstream.WithMsgID("one")); err != nil || ack.Duplicate != isRepeat {
			t.Errorf("answer %+v, %v", ack, err)
		}
	}
}
