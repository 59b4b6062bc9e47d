package mseed

import (
	"encoding/binary"
	"fmt"
	"math/bits"
)

// Steim compression stores differences in frames of sixteen 32-bit words. A
// frame's first word has a 2-bit code for each word. In a record's first frame
// the next two words are the first and the last sample.
const (
	frameBytes  = 64
	maxPerFrame = 15 * 7
	batchFrames = 7 // those of a 512-byte record
)

// A packing says how one word holds its differences: number i is the word
// shifted left by left[i], then right by right with its sign. The assembly
// kernel knows this layout, and its size of 64 bytes.
type packing struct {
	left  [8]uint32
	right uint32
	count int32 // -1 if no such word exists
	_     [6]uint32
}

// packings are indexed by a word's code and its own top two bits.
type packings [16]packing

func pack(count, width int) packing {
	p := packing{right: uint32(32 - width), count: int32(count)}
	for i := range count {
		p.left[i] = uint32(32 - width*(count-i))
	}
	return p
}

var (
	steim1 = packings{
		{}, {}, {}, {},
		pack(4, 8), pack(4, 8), pack(4, 8), pack(4, 8),
		pack(2, 16), pack(2, 16), pack(2, 16), pack(2, 16),
		pack(1, 32), pack(1, 32), pack(1, 32), pack(1, 32),
	}
	steim2 = packings{
		{}, {}, {}, {},
		pack(4, 8), pack(4, 8), pack(4, 8), pack(4, 8),
		{count: -1}, pack(1, 30), pack(2, 15), pack(3, 10),
		pack(5, 6), pack(6, 5), pack(7, 4), {count: -1},
	}
)

// differences has room for a batch of frames and for a kernel's last full store.
type differences [batchFrames*maxPerFrame + 8]int32

func decodeSteim(samples []float64, payload fields, table *packings) error {
	var diffs differences
	frames := payload.data[:len(payload.data)/frameBytes*frameBytes]
	if payload.littleEndian {
		frames = toBigEndian(frames, table)
	}
	value, last := int32(payload.u32(4)), int32(payload.u32(8))
	codeMask := uint32(1<<26 - 1) // the first frame's two samples are not differences
	done := 0
	for len(frames) > 0 && done < len(samples) {
		batch := frames[:min(len(frames), batchFrames*frameBytes)]
		count, valid := unpack(&diffs, batch, table, codeMask)
		if done == 0 {
			diffs[0] = 0 // it leads from the record before
		}
		count = min(count, len(samples)-done)
		value = integrate(samples[done:done+count], diffs[:count], value)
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

// unpackGo writes the differences of big-endian frames, up to the first invalid
// word. The mask applies to the first frame's codes.
func unpackGo(diffs *differences, frames []byte, table *packings, codeMask uint32) (count int, valid bool) {
	for ; len(frames) >= frameBytes; frames, codeMask = frames[frameBytes:], 1<<32-1 {
		codes := binary.BigEndian.Uint32(frames) & codeMask
		for at := 4; at < frameBytes; at += 4 {
			codes <<= 2
			word := binary.BigEndian.Uint32(frames[at:])
			p := &table[codes>>30<<2|word>>30]
			if p.count < 0 {
				return count, false
			}
			// Writing all seven is quicker than a branch that cannot be predicted.
			out, right := diffs[count:count+7], p.right&31
			out[0] = int32(word<<(p.left[0]&31)) >> right
			out[1] = int32(word<<(p.left[1]&31)) >> right
			out[2] = int32(word<<(p.left[2]&31)) >> right
			out[3] = int32(word<<(p.left[3]&31)) >> right
			out[4] = int32(word<<(p.left[4]&31)) >> right
			out[5] = int32(word<<(p.left[5]&31)) >> right
			out[6] = int32(word<<(p.left[6]&31)) >> right
			count += int(p.count)
		}
	}
	return count, true
}

// integrateGo writes the running sum, which wraps in 32 bits, and returns its end.
func integrateGo(samples []float64, diffs []int32, value int32) int32 {
	samples = samples[:len(diffs)]
	for i, diff := range diffs {
		value += diff
		samples[i] = float64(value)
	}
	return value
}

// toBigEndian swaps by element: bytes stay in order, and Steim1's 16-bit
// differences swap singly.
func toBigEndian(frames []byte, table *packings) []byte {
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
		if widest > 32-int(steim2[byCount[count+1]].right) {
			break
		}
		diffs[count] = diff
		count++
	}
	index := byCount[count]
	p := &steim2[index]
	word = index << 30
	for i, diff := range diffs[:count] {
		word |= uint32(diff) << p.right >> p.left[i]
	}
	return word, index >> 2, count
}
