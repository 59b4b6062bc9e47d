package mseed

import (
	"encoding/binary"
	"fmt"
	"math/bits"

	"seisd/internal/vec"
)

// Steim compression stores differences in frames of sixteen 32-bit words. A
// frame's first word has a 2-bit code for each word. In a record's first frame
// the next two words are the first and the last sample.
const (
	frameBytes  = vec.SteimFrameBytes
	maxPerFrame = vec.SteimMaxPerFrame
	batchFrames = 7 // those of a 512-byte record
)

func pack(count, width int) vec.Packing {
	p := vec.Packing{Right: uint32(32 - width), Count: int32(count)}
	for i := range count {
		p.Left[i] = uint32(32 - width*(count-i))
	}
	return p
}

var (
	steim1 = vec.Packings{
		{}, {}, {}, {},
		pack(4, 8), pack(4, 8), pack(4, 8), pack(4, 8),
		pack(2, 16), pack(2, 16), pack(2, 16), pack(2, 16),
		pack(1, 32), pack(1, 32), pack(1, 32), pack(1, 32),
	}
	steim2 = vec.Packings{
		{}, {}, {}, {},
		pack(4, 8), pack(4, 8), pack(4, 8), pack(4, 8),
		{Count: -1}, pack(1, 30), pack(2, 15), pack(3, 10),
		pack(5, 6), pack(6, 5), pack(7, 4), {Count: -1},
	}
)

func decodeSteim(samples []float64, payload fields, table *vec.Packings) error {
	var diffs [batchFrames*maxPerFrame + 8]int32
	frames := payload.data[:len(payload.data)/frameBytes*frameBytes]
	if payload.littleEndian {
		frames = toBigEndian(frames, table)
	}
	value, last := int32(payload.u32(4)), int32(payload.u32(8))
	codeMask := uint32(1<<26 - 1) // the first frame's two samples are not differences
	done := 0
	for len(frames) > 0 && done < len(samples) {
		batch := frames[:min(len(frames), batchFrames*frameBytes)]
		count, valid := vec.UnpackSteim(diffs[:], batch, table, codeMask)
		if done == 0 {
			diffs[0] = 0 // it leads from the record before
		}
		count = min(count, len(samples)-done)
		value = vec.RunningSum(samples[done:done+count], diffs[:count], value)
		done += count
		if !valid && done < len(samples) {
			return fmt.Errorf("the Steim word after sample %d has a code that does not exist", done)
		}
		frames, codeMask = frames[len(batch):], 1<<32-1
	}
	if done < len(samples) {
		return fmt.Errorf("the Steim frames hold %d of the header's %d samples", done, len(samples))
	}
	if value != last {
		return fmt.Errorf("the Steim check fails: the last sample is %d, but should be %d", value, last)
	}
	return nil
}

// toBigEndian swaps by element: bytes stay in order, and Steim1's 16-bit
// differences swap singly.
func toBigEndian(frames []byte, table *vec.Packings) []byte {
	swapped := make([]byte, 0, len(frames))
	for at := 0; at < len(frames); at += 4 {
		codes := binary.LittleEndian.Uint32(frames[at/frameBytes*frameBytes:])
		word, position := binary.LittleEndian.Uint32(frames[at:]), at%frameBytes/4
		switch code := codes >> (30 - 2*position) & 3; {
		case position == 0:
		case code == 1:
			word = bits.ReverseBytes32(word)
		case code == 2 && table == &steim1:
			word = bits.RotateLeft32(word, 16)
		}
		swapped = binary.BigEndian.AppendUint32(swapped, word)
	}
	return swapped
}

// encodeSteim2 fills zeroed frames with samples[from:], and returns how many
// samples and bytes went in. The samples must pass fitsSteim2.
func encodeSteim2(frames []byte, samples []float64, from int) (count, used int) {
	next := from
	for at := 12; at < len(frames) && next < len(samples); at += 4 {
		if at%frameBytes == 0 {
			continue
		}
		word, code, taken := steim2Word(samples, next)
		frame := frames[at/frameBytes*frameBytes:]
		binary.BigEndian.PutUint32(frame, binary.BigEndian.Uint32(frame)|code<<(30-at%frameBytes/2))
		binary.BigEndian.PutUint32(frames[at:], word)
		next, used = next+taken, (at/frameBytes+1)*frameBytes
	}
	binary.BigEndian.PutUint32(frames[4:], uint32(int32(samples[from])))
	binary.BigEndian.PutUint32(frames[8:], uint32(int32(samples[next-1])))
	return next - from, used
}

// steim2Word packs as many differences from samples[from] on as one word holds.
func steim2Word(samples []float64, from int) (word, code uint32, count int) {
	byCount := [8]uint32{1: 9, 2: 10, 3: 11, 4: 4, 5: 12, 6: 13, 7: 14} // indices of steim2
	var diffs [7]int32
	widest := 0
	for i := from; i < len(samples) && count < len(diffs); i++ {
		diff := int32(samples[i] - samples[max(i-1, 0)])
		widest = max(widest, bits.Len32(uint32(diff^diff>>31))+1)
		if widest > 32-int(steim2[byCount[count+1]].Right) {
			break
		}
		diffs[count] = diff
		count++
	}
	index := byCount[count]
	p := &steim2[index]
	word = index << 30
	for i, diff := range diffs[:count] {
		word |= uint32(diff) << p.Right >> p.Left[i]
	}
	return word, index >> 2, count
}
