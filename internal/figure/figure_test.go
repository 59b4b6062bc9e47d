package figure

import (
	"image/color"
	"math"
	"reflect"
	"testing"
)

func TestHeatMapPutsTheFirstRowOnTopWhenDepthIsDown(t *testing.T) {
	values := []float64{0, 0, 1, 1}
	scale := Sequential("value", values)
	for _, down := range []bool{false, true} {
		panel := NewPanel("", "x", "y")
		panel.HeatMap([]float64{0, 1}, []float64{0, 1}, values, scale)
		want := scale.Colour(1)
		if down {
			panel.DepthDown()
			want = scale.Colour(0)
		}
		picture := Image(1, panel)
		size := picture.Bounds().Size()
		if got := color.NRGBAModel.Convert(picture.At(size.X/3, size.Y/5)); got != want {
			t.Errorf("depth down %v: the top is %v, want %v", down, got, want)
		}
	}
}

func TestMissingValuesStillDraw(t *testing.T) {
	nan := []float64{math.NaN()}
	panel := NewPanel("", "x", "y")
	panel.Aspect = 1
	panel.Line("line", nan, nan, Blue)
	panel.Fill("fill", nan, nan, Sky)
	panel.ColouredPoints(nan, nan, nan, Diverging("", nan))
	if png, err := PNG(2, panel, NewPanel("", "", "")); err != nil || len(png) == 0 {
		t.Errorf("got %d bytes, %v", len(png), err)
	}
}

func TestTicksAreRound(t *testing.T) {
	var labels []string
	for _, tick := range (roundTicks{}).Ticks(-0.13, 0.42) {
		labels = append(labels, tick.Label)
	}
	if want := []string{"-0.1", "0", "0.1", "0.2", "0.3", "0.4"}; !reflect.DeepEqual(labels, want) {
		t.Errorf("labels %v, want %v", labels, want)
	}
}
