package vec

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestUnpackSteimAndRunningSum(t *testing.T) {
	eachKernel(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(3, 4))
		for round := range 1000 {
			var table Packings
			for i := range table {
				table[i].Right, table[i].Count = random.Uint32N(32), random.Int32N(8)
				for j := range table[i].Left {
					table[i].Left[j] = random.Uint32N(32)
				}
			}
			table[15].Count -= int32(round%2) * (table[15].Count + 1) // invalid in every other round

			var frames []byte
			var want []int32
			mask, codes, wantValid := random.Uint32(), uint32(0), true
			for i := range 16 * (1 + round%7) {
				word := random.Uint32() & random.Uint32()
				if frames = binary.BigEndian.AppendUint32(frames, word); i%16 == 0 {
					if codes = word; i == 0 {
						codes &= mask
					}
					continue
				}
				p := table[codes>>(30-2*(i%16))&3*4+word>>30]
				wantValid = wantValid && p.Count >= 0
				for j := int32(0); wantValid && j < p.Count; j++ {
					want = append(want, int32(word<<p.Left[j])>>p.Right)
				}
			}
			diffs := make([]int32, 7*SteimMaxPerFrame+8)
			count, valid := UnpackSteim(diffs, frames, &table, mask)
			if valid != wantValid || !slices.Equal(diffs[:count], want) {
				t.Fatalf("round %d: unpacked %d (%v), want %d (%v)", round, count, valid, len(want), wantValid)
			}

			sums, sum := make([]float64, count), int32(mask)
			end := RunningSum(sums, want, sum)
			for i, diff := range want {
				if sum += diff; sums[i] != float64(sum) {
					t.Fatalf("round %d: sum %d is %g, want %d", round, i, sums[i], sum)
				}
			}
			if end != sum {
				t.Fatalf("round %d: the sum ends at %d, want %d", round, end, sum)
			}
		}
	})
}
