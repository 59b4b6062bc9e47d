package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime/debug"
	"time"

	"seisd/internal/format/mseed"
	"seisd/seis"
)

func init() {
	const input = "a synthetic day at 100 Hz in 512-byte records, from memory, headers and Steim's check included. "
	register(row{
		name: "steim2-records", order: 10, work: "Steim2 decode, record by record", peer: "libmseed 3", floor: 1, goal: 2,
		includes: input + "Each record goes to one reused buffer, of float64 in seisd and of int32 in `msr3_parse`.",
		prepare:  func(w *workspace) (contest, error) { return prepareSteim2(w, "records") },
	})
	register(row{
		name: "steim2-joined", order: 11, work: "Steim2 decode, joined into a trace", peer: "libmseed 3", floor: 1, goal: 2, rounds: 9,
		includes: "the same day into one trace in fresh memory, page faults included, against `mstl3_readbuffer`. seisd's float64 samples take twice the bytes.",
		prepare:  func(w *workspace) (contest, error) { return prepareSteim2(w, "joined") },
	})
	registerKernel("steim2", steim2Kernel)
}

func prepareSteim2(w *workspace, manner string) (c contest, err error) {
	const howToGet = "a folder of EarthScope's libmseed 3 in which `make static` has run"
	folder, err := named("LIBMSEED", "libmseed 3", howToGet)
	if err != nil {
		return c, err
	}
	c.theirs, err = w.compileC("libmseed.h", "set LIBMSEED to "+howToGet, "steim2.c", "-I"+folder, filepath.Join(folder, "libmseed.a"), "-lm")
	if err != nil {
		return c, err
	}
	c.theirs.command = append(c.theirs.command, manner)
	records, err := mseed.Append(nil, syntheticDay())
	if err != nil {
		return c, err
	}
	if encoding := mseed.Scan(records[:512]).Records[0].Encoding; encoding.String() != "Steim2" {
		return c, fmt.Errorf("the day was written as %v", encoding)
	}
	if err := w.write("day.mseed", records); err != nil {
		return c, err
	}
	c.ours, err = w.kernel("steim2", manner)
	c.agree = numbersWithin(0, "counts")
	return c, err
}

// syntheticDay is a microseism under noise that swells and fades, so that words
// of every packing from two to seven differences occur, as in real days.
func syntheticDay() seis.Trace {
	const rateHz = 100
	random := rand.New(rand.NewPCG(1, 2))
	samples := make([]float64, 86400*rateHz)
	for i := range samples {
		timeS := float64(i) / rateHz
		noise := 20 * math.Exp(2.3*math.Sin(timeS/500))
		samples[i] = float64(int32(300*math.Sin(timeS) + noise*random.NormFloat64()))
	}
	return seis.Trace{ID: seis.NewChannelID("XX", "DAY", "", "HHZ"), Start: time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC), RateHz: rateHz, Samples: samples}
}

// steim2Kernel answers with the number of samples and a hash of them in order.
func steim2Kernel(args []string, answer io.Writer) error {
	data, err := os.ReadFile("day.mseed")
	if err != nil {
		return err
	}
	decode, repeats := decodeRecords, 10
	if args[0] == "joined" {
		decode, repeats = decodeJoined, 1 // a second pass would find its memory already mapped
	}
	if err := timed(repeats, 1, func() error { return decode(data, func([]float64) {}) }); err != nil {
		return err
	}
	debug.FreeOSMemory() // as the peer has, lest the next pass add to the peak
	var count, hash uint32
	err = decode(data, func(samples []float64) {
		for _, sample := range samples {
			count, hash = count+1, 31*hash+uint32(int32(sample))
		}
	})
	fmt.Fprintln(answer, count, hash)
	return err
}

func decodeRecords(data []byte, use func(samples []float64)) (err error) {
	var samples []float64
	for _, record := range mseed.Scan(data).Records {
		if samples, err = record.AppendSamples(samples[:0]); err != nil {
			return err
		}
		use(samples)
	}
	return nil
}

func decodeJoined(data []byte, use func(samples []float64)) error {
	traces, problems := mseed.Read(data)
	if len(problems) > 0 || len(traces) != 1 {
		return errors.New("the day does not decode to one trace")
	}
	use(traces[0].Samples)
	return nil
}
