package vec

import "encoding/binary"

// A Steim frame is sixteen big-endian 32-bit words, of which the first has a 2-bit code for each.
const (
	SteimFrameBytes  = 64
	SteimMaxPerFrame = 15 * 7
)

// A Packing says how one word holds its differences: number i is the word shifted
// left by Left[i], then right by Right with its sign. The kernel knows this layout.
type Packing struct {
	Left  [8]uint32
	Right uint32
	Count int32 // at most 7; -1 if no such word exists
	_     [6]uint32
}

// Packings are indexed by a word's code and its own top two bits.
type Packings [16]Packing

// UnpackSteim writes the differences of whole frames, up to the first invalid
// word. The mask applies to the first frame's codes. It panics unless diffs has
// room for SteimMaxPerFrame a frame and 8 more, any of which it may overwrite.
func UnpackSteim(diffs []int32, frames []byte, table *Packings, codeMask uint32) (count int, valid bool) {
	whole := len(frames) / SteimFrameBytes
	_ = diffs[whole*SteimMaxPerFrame+7]
	if useAVX2 && whole > 0 {
		return unpackSteimAVX2(&diffs[0], &frames[0], whole, &table[0].Left[0], codeMask)
	}
	for ; len(frames) >= SteimFrameBytes; frames, codeMask = frames[SteimFrameBytes:], 1<<32-1 {
		codes := binary.BigEndian.Uint32(frames) & codeMask
		for at := 4; at < SteimFrameBytes; at += 4 {
			codes <<= 2
			word := binary.BigEndian.Uint32(frames[at:])
			p := &table[codes>>30<<2|word>>30]
			if p.Count < 0 {
				return count, false
			}
			// Writing all seven is quicker than a branch that cannot be predicted.
			out, right := diffs[count:count+7], p.Right&31
			out[0] = int32(word<<(p.Left[0]&31)) >> right
			out[1] = int32(word<<(p.Left[1]&31)) >> right
			out[2] = int32(word<<(p.Left[2]&31)) >> right
			out[3] = int32(word<<(p.Left[3]&31)) >> right
			out[4] = int32(word<<(p.Left[4]&31)) >> right
			out[5] = int32(word<<(p.Left[5]&31)) >> right
			out[6] = int32(word<<(p.Left[6]&31)) >> right
			count += int(p.Count)
		}
	}
	return count, true
}

// RunningSum writes value plus the sum of diffs so far, which wraps in 32 bits,
// and returns its end. It panics if dst is shorter than diffs.
func RunningSum(dst []float64, diffs []int32, value int32) int32 {
	dst = dst[:len(diffs):len(dst)]
	if n := len(diffs) &^ 7; useAVX2 && n > 0 {
		value = runningSumAVX2(&dst[0], &diffs[0], n, value)
		dst, diffs = dst[n:], diffs[n:]
	}
	for i, diff := range diffs {
		value += diff
		dst[i] = float64(value)
	}
	return value
}
