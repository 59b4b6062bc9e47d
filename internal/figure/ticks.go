package figure

import (
	"math"
	"strconv"

	"gonum.org/v1/plot"
)

// roundTicks labels four to eight multiples of 1, 2 or 5 times a power of ten.
// Gonum's own ticks often number only three.
type roundTicks struct{}

func (roundTicks) Ticks(low, high float64) []plot.Tick {
	const mostTicks = 8
	if !(high > low) || math.IsInf(high-low, 0) {
		return nil
	}
	power := math.Pow10(int(math.Floor(math.Log10((high - low) / mostTicks))))
	var step float64
	for _, multiple := range []float64{1, 2, 5, 10} {
		if step = multiple * power; (high-low)/step <= mostTicks {
			break
		}
	}
	var ticks []plot.Tick
	first := math.Ceil(low/step - 1e-9)
	for i := range mostTicks + 1 {
		if value := (first+float64(i))*step + 0; value <= high+1e-9*step {
			label := strconv.FormatFloat(value, 'g', 10, 64)
			ticks = append(ticks, plot.Tick{Value: min(max(value, low), high), Label: label})
		}
	}
	return ticks
}
