// Package netcdf reads the classic netCDF formats (versions 1, 2 and 5), writes
// version 2, and has netCDF-4 converted by the nccopy program.
package netcdf

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strings"
)

// The tags of the header's lists and of the types of values.
const (
	dimensionList = 10
	variableList  = 11
	attributeList = 12

	typeByte, typeChar, typeShort, typeInt, typeFloat, typeDouble = 1, 2, 3, 4, 5, 6
	typeUbyte, typeUshort, typeUint, typeInt64, typeUint64        = 7, 8, 9, 10, 11
)

var typeSizes = [...]int{0, 1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8}

// A Dimension is a named length.
type Dimension struct {
	Name   string
	Length int
}

// An Attribute is text or numbers.
type Attribute struct {
	Name    string
	Text    string
	Numbers []float64
}

// Attributes belong to a file or a variable.
type Attributes []Attribute

// Get returns the attribute of that name, or the zero one.
func (a Attributes) Get(name string) Attribute {
	for _, attribute := range a {
		if attribute.Name == name {
			return attribute
		}
	}
	return Attribute{}
}

// Number returns an attribute's first number, or otherwise.
func (a Attributes) Number(name string, otherwise float64) float64 {
	if numbers := a.Get(name).Numbers; len(numbers) > 0 {
		return numbers[0]
	}
	return otherwise
}

// A Variable is a named array, whose last dimension varies fastest.
type Variable struct {
	Name       string
	Dimensions []Dimension
	Attributes Attributes

	kind          int
	data          []byte // from its first value to the end of the file
	records       int    // 1 unless it is a record variable
	recordLength  int    // values in a record
	recordSpacing int    // bytes from one record to the next
}

// A File is the header of a netCDF file. It shares memory with the bytes read.
type File struct {
	Attributes Attributes
	Variables  []Variable // those that hold numbers
}

// IsClassic reports whether data begin as a classic netCDF file does.
func IsClassic(data []byte) bool {
	return len(data) >= 4 && string(data[:3]) == "CDF" && (data[3] == 1 || data[3] == 2 || data[3] == 5)
}

// Read parses a classic file and checks that it holds all its values.
func Read(data []byte) (*File, error) {
	if !IsClassic(data) {
		return nil, errors.New("not a classic netCDF file")
	}
	h := &header{data: data, at: 4, version: data[3]}
	records := h.integer(h.version == 5)
	var dimensions []Dimension
	for range h.list(dimensionList) {
		dimensions = append(dimensions, Dimension{h.name(), int(min(h.integer(h.version == 5), math.MaxInt32))})
	}
	file := &File{Attributes: h.attributes()}
	var all []Variable
	for range h.list(variableList) {
		all = append(all, h.variable(dimensions))
	}
	if h.err != nil {
		return nil, h.err
	}

	spacing := recordSpacing(all)
	for _, v := range all {
		need := float64(v.recordLength * typeSizes[v.kind])
		if v.records == 0 {
			need += (float64(records) - 1) * float64(spacing)
			v.records, v.recordSpacing = int(min(records, math.MaxInt32)), spacing
			v.Dimensions[0].Length = v.records
		}
		if v.records > 0 && need > float64(len(v.data)) {
			return nil, fmt.Errorf("variable %q needs %.0f bytes and the file has %d left: it is cut short", v.Name, need, len(v.data))
		}
		if v.kind != typeChar {
			file.Variables = append(file.Variables, v)
		}
	}
	return file, nil
}

// recordSpacing pads each record variable to four bytes, unless there is only one.
func recordSpacing(variables []Variable) int {
	spacing, count, last := 0, 0, 0
	for _, v := range variables {
		if v.records == 0 {
			last = v.recordLength * typeSizes[v.kind]
			spacing, count = spacing+padded(last), count+1
		}
	}
	if count == 1 {
		return last
	}
	return spacing
}

func padded(size int) int { return (size + 3) &^ 3 }

// Variable returns the variable of that name, or nil.
func (f *File) Variable(name string) *Variable {
	for i := range f.Variables {
		if f.Variables[i].Name == name {
			return &f.Variables[i]
		}
	}
	return nil
}

// Len is the number of values.
func (v *Variable) Len() int { return v.records * v.recordLength }

// Values returns the values with scale_factor and add_offset applied, and NaN
// for the fill value and missing_value.
func (v *Variable) Values() []float64 {
	kind := v.kind
	unsigned := map[int]int{typeByte: typeUbyte, typeShort: typeUshort, typeInt: typeUint}
	wrap := 0.0 // turns a signed marker into the unsigned one
	if other, exists := unsigned[kind]; exists && strings.EqualFold(v.Attributes.Get("_Unsigned").Text, "true") {
		kind, wrap = other, math.Ldexp(1, 8*typeSizes[kind])
	}
	marker := func(name string, otherwise float64) float64 {
		value := v.Attributes.Number(name, otherwise)
		if value < 0 {
			value += wrap
		}
		if kind == typeFloat { // the attribute may be a double
			return float64(float32(value))
		}
		return value
	}
	fill, missing := marker("_FillValue", defaultFill(kind)), marker("missing_value", math.NaN())
	scale, offset := v.Attributes.Number("scale_factor", 1), v.Attributes.Number("add_offset", 0)

	values := make([]float64, 0, v.Len())
	for record := range v.records {
		for i := range v.recordLength {
			value := number(kind, v.data[record*v.recordSpacing+i*typeSizes[kind]:])
			if value == fill || value == missing {
				value = math.NaN()
			}
			values = append(values, value*scale+offset)
		}
	}
	return values
}

// defaultFill is what the netCDF library leaves in values never written.
func defaultFill(kind int) float64 {
	switch kind {
	case typeShort:
		return -32767
	case typeInt:
		return -2147483647
	case typeFloat, typeDouble:
		return 9.9692099683868690e+36
	}
	return math.NaN()
}

func number(kind int, data []byte) float64 {
	big := binary.BigEndian
	switch kind {
	case typeByte:
		return float64(int8(data[0]))
	case typeShort:
		return float64(int16(big.Uint16(data)))
	case typeInt:
		return float64(int32(big.Uint32(data)))
	case typeFloat:
		return float64(math.Float32frombits(big.Uint32(data)))
	case typeDouble:
		return math.Float64frombits(big.Uint64(data))
	case typeUshort:
		return float64(big.Uint16(data))
	case typeUint:
		return float64(big.Uint32(data))
	case typeInt64:
		return float64(int64(big.Uint64(data)))
	case typeUint64:
		return float64(big.Uint64(data))
	}
	return float64(data[0])
}

// A header reads the start of a file. After an error it gives zeros.
type header struct {
	data    []byte
	at      int
	version byte
	err     error
}

func (h *header) fail(problem string) {
	if h.err == nil {
		h.err = fmt.Errorf("byte %d of the netCDF header: %s", h.at, problem)
	}
}

func (h *header) take(size int) []byte {
	if h.err != nil || padded(size) > len(h.data)-h.at {
		h.fail("the file is cut short")
		return nil
	}
	h.at += padded(size)
	return h.data[h.at-padded(size):][:size]
}

func (h *header) integer(wide bool) (value uint64) {
	size := 4
	if wide {
		size = 8
	}
	for _, b := range h.take(size) {
		value = value<<8 | uint64(b)
	}
	return value
}

// count reads a number of items, of which there can be at most limit.
func (h *header) count(limit int) int {
	count := h.integer(h.version == 5)
	if count > uint64(limit) {
		h.fail(fmt.Sprintf("a count of %d is over %d: the file is damaged or cut short", count, limit))
		return 0
	}
	return int(count)
}

func (h *header) list(tag uint64) int {
	const mostItems = 8192 // the netCDF library's own limit
	got, count := h.integer(false), h.count(mostItems)
	if count > 0 && got != tag {
		h.fail("a list has the wrong tag")
		return 0
	}
	return count
}

func (h *header) name() string { return string(h.take(h.count(len(h.data)))) }

func (h *header) kind() int {
	kind := h.integer(false)
	if kind < typeByte || kind > typeUint64 {
		h.fail(fmt.Sprintf("%d is no type of value", kind))
		return typeByte
	}
	return int(kind)
}

func (h *header) attributes() (all Attributes) {
	for range h.list(attributeList) {
		attribute := Attribute{Name: h.name()}
		kind := h.kind()
		data := h.take(h.count(len(h.data)) * typeSizes[kind])
		if kind == typeChar {
			text, _, _ := bytes.Cut(data, []byte{0}) // old GMT leaves junk after it
			attribute.Text, data = strings.TrimSpace(strings.ToValidUTF8(string(text), "?")), nil
		}
		for ; len(data) > 0; data = data[typeSizes[kind]:] {
			attribute.Numbers = append(attribute.Numbers, number(kind, data))
		}
		all = append(all, attribute)
	}
	return all
}

// variable leaves records zero for a record variable.
func (h *header) variable(dimensions []Dimension) Variable {
	const mostDimensions = 1024
	v := Variable{Name: h.name(), records: 1, recordLength: 1}
	for i := range h.count(mostDimensions) {
		id := h.count(len(dimensions))
		if h.err != nil || id == len(dimensions) {
			h.fail("a variable has an unknown dimension")
			break
		}
		v.Dimensions = append(v.Dimensions, dimensions[id])
		switch length := dimensions[id].Length; {
		case length == 0 && i == 0:
			v.records = 0
		case length == 0 || length > len(h.data)/v.recordLength:
			h.fail(fmt.Sprintf("variable %q is larger than the file, which is damaged or cut short", v.Name))
		default:
			v.recordLength *= length
		}
	}
	v.Attributes, v.kind = h.attributes(), h.kind()
	h.integer(h.version == 5) // its size, which overflows in large files
	v.data = h.data[min(h.integer(h.version > 1), uint64(len(h.data))):]
	return v
}
