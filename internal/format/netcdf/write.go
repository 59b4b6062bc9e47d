package netcdf

import (
	"encoding/binary"
	"math"
	"slices"
)

// An Array is a variable to write, as doubles.
type Array struct {
	Name       string
	Dimensions []Dimension
	Attributes Attributes
	Values     []float64
}

// Write returns a file of version 2. It panics if an array's values do not fill
// its dimensions.
func Write(attributes Attributes, arrays ...Array) []byte {
	var dimensions []Dimension
	for _, array := range arrays {
		size := 1
		for _, dimension := range array.Dimensions {
			if size *= dimension.Length; !slices.Contains(dimensions, dimension) {
				dimensions = append(dimensions, dimension)
			}
		}
		if size != len(array.Values) || size == 0 {
			panic("netcdf: the values of " + array.Name + " do not fill its dimensions")
		}
	}

	w := writer("CDF\x02")
	w.integers(0) // records
	w.list(dimensionList, len(dimensions))
	for _, dimension := range dimensions {
		w.text(dimension.Name)
		w.integers(dimension.Length)
	}
	w.attributes(attributes)
	w.list(variableList, len(arrays))
	var offsets []int // where each array's start is to be written
	for _, array := range arrays {
		w.text(array.Name)
		w.integers(len(array.Dimensions))
		for _, dimension := range array.Dimensions {
			w.integers(slices.Index(dimensions, dimension))
		}
		w.attributes(array.Attributes)
		w.integers(typeDouble, 8*len(array.Values))
		offsets = append(offsets, len(w))
		w.integers(0, 0)
	}
	for i, array := range arrays {
		binary.BigEndian.PutUint64(w[offsets[i]:], uint64(len(w)))
		w.doubles(array.Values)
	}
	return w
}

type writer []byte

func (w *writer) integers(values ...int) {
	for _, value := range values {
		*w = binary.BigEndian.AppendUint32(*w, uint32(value))
	}
}

func (w *writer) doubles(values []float64) {
	*w = slices.Grow(*w, 8*len(values))
	for _, value := range values {
		*w = binary.BigEndian.AppendUint64(*w, math.Float64bits(value))
	}
}

func (w *writer) text(text string) {
	w.integers(len(text))
	*w = append(append(*w, text...), make([]byte, padded(len(text))-len(text))...)
}

func (w *writer) list(tag, count int) {
	if count == 0 {
		tag = 0
	}
	w.integers(tag, count)
}

func (w *writer) attributes(attributes Attributes) {
	w.list(attributeList, len(attributes))
	for _, attribute := range attributes {
		w.text(attribute.Name)
		if attribute.Numbers == nil {
			w.integers(typeChar)
			w.text(attribute.Text)
			continue
		}
		w.integers(typeDouble, len(attribute.Numbers))
		w.doubles(attribute.Numbers)
	}
}
