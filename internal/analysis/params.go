package analysis

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strings"

	"github.com/alecthomas/kong"
)

// A ParamError says which parameter is wrong, by its JSON name.
type ParamError struct {
	Field, Problem string
}

func (e *ParamError) Error() string { return e.Field + ": " + e.Problem }

// badParam blames one parameter. Run may return it too, for a value that only
// the files show to be wrong.
func badParam(field, format string, args ...any) error {
	return &ParamError{field, fmt.Sprintf(format, args...)}
}

// A Field describes one parameter to a client that builds a job.
type Field struct {
	Name     string          `json:"name"`
	Type     string          `json:"type" enum:"file,string,number,boolean"`
	List     bool            `json:"list" doc:"The value is an array."`
	Required bool            `json:"required"`
	Default  json.RawMessage `json:"default"`
	Choices  []string        `json:"choices,omitempty"`
	Help     string          `json:"help"`
}

// Fields describes the parameters, arguments first.
func (d Definition) Fields() []Field {
	var fields []Field
	for _, value := range withDefaults(d.Blank()) {
		field := Field{Name: jsonName(value), Required: value.Required, Help: value.Help}
		field.Default, _ = json.Marshal(value.Target.Interface()) // plain values cannot fail
		if value.Enum != "" {
			field.Choices = value.EnumSlice()
		}
		element := value.Target.Type()
		for element.Kind() == reflect.Pointer || element.Kind() == reflect.Slice {
			field.List = field.List || element.Kind() == reflect.Slice
			element = element.Elem()
		}
		switch {
		case element == reflect.TypeFor[File]():
			field.Type = "file"
		case element.Kind() == reflect.Bool:
			field.Type = "boolean"
		case element.Kind() >= reflect.Int && element.Kind() <= reflect.Float64:
			field.Type = "number"
		default:
			field.Type = "string"
		}
		fields = append(fields, field)
	}
	return fields
}

// Decode starts from the defaults and applies JSON objects in turn. An unknown
// or mistyped field is a *ParamError. The values are not yet checked.
func (d Definition) Decode(objects ...[]byte) (Params, error) {
	params := d.Blank()
	targets := make(map[string]reflect.Value)
	for _, value := range withDefaults(params) {
		targets[jsonName(value)] = value.Target
	}
	for _, object := range objects {
		if len(bytes.TrimSpace(object)) == 0 {
			continue
		}
		var given map[string]json.RawMessage
		if err := json.Unmarshal(object, &given); err != nil {
			return nil, badParam("params", "not a JSON object: %v", err)
		}
		for _, name := range slices.Sorted(maps.Keys(given)) {
			target, known := targets[name]
			if !known {
				return nil, badParam(name, "unknown parameter; %s takes %s",
					d.Kind, strings.Join(slices.Sorted(maps.Keys(targets)), ", "))
			}
			if err := decodeField(target, given[name]); err != nil {
				return nil, badParam(name, "%v", err)
			}
		}
	}
	return params, nil
}

func decodeField(target reflect.Value, value json.RawMessage) error {
	if target.Kind() == reflect.Slice {
		target.SetZero() // else a null element would keep the default at its place
	}
	err := json.Unmarshal(value, target.Addr().Interface())
	if wrongType, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		want := "a number"
		switch kind := wrongType.Type.Kind(); {
		case kind == reflect.Slice:
			want = "an array"
		case kind == reflect.String:
			want = "a string"
		case kind == reflect.Bool:
			want = "true or false"
		case kind >= reflect.Int && kind <= reflect.Int64:
			want = "a whole number"
		case kind >= reflect.Uint && kind <= reflect.Uint64:
			want = "a whole number from 0"
		}
		return fmt.Errorf("got %s, want %s", wrongType.Value, want)
	}
	return err
}

// Check enforces the parameters' tags and then their own Check.
func (d Definition) Check(params Params) error {
	for _, value := range values(grammar(params)) {
		name, target := jsonName(value), reflect.Indirect(value.Target)
		if value.Required && isUnset(value.Target) {
			return badParam(name, "is required")
		}
		if !target.IsValid() {
			continue
		}
		if target.Type() == reflect.TypeFor[[]string]() && target.Len() > maxListValues {
			return badParam(name, "has %d values, over the limit of %d", target.Len(), maxListValues)
		}
		elements := []reflect.Value{target}
		if target.Kind() == reflect.Slice {
			elements = elements[:0]
			for i := range target.Len() {
				elements = append(elements, target.Index(i))
			}
		}
		for _, element := range elements {
			if element.CanFloat() && (math.IsNaN(element.Float()) || math.IsInf(element.Float(), 0)) {
				return badParam(name, "%v is not a finite number", element)
			}
			if value.Enum != "" && !value.EnumMap()[fmt.Sprint(element)] {
				return badParam(name, "%q is none of: %s", fmt.Sprint(element), strings.Join(value.EnumSlice(), ", "))
			}
		}
	}
	return params.Check()
}

// isUnset cannot tell a plain number from its absence: a required number is a pointer.
func isUnset(target reflect.Value) bool {
	switch target.Kind() {
	case reflect.Pointer:
		return target.IsNil()
	case reflect.Slice, reflect.String:
		return target.Len() == 0
	default:
		return false
	}
}

// Files returns the input files that the parameters name, by field.
func Files(params Params) map[string][]File {
	files := make(map[string][]File)
	for _, value := range values(grammar(params)) {
		switch named := value.Target.Interface().(type) {
		case File:
			if named != "" {
				files[jsonName(value)] = []File{named}
			}
		case []File:
			files[jsonName(value)] = named
		}
	}
	return files
}

// grammar reads the tags of params. A wrong tag is a bug, so it panics.
func grammar(params Params) *kong.Kong { return kong.Must(params, kong.NoDefaultHelp(), NumberLists()) }

func values(parser *kong.Kong) []*kong.Value {
	all := slices.Clone(parser.Model.Positional)
	for _, flag := range parser.Model.Flags {
		all = append(all, flag.Value)
	}
	return all
}

// withDefaults sets every field of params to its default and returns the fields.
func withDefaults(params Params) []*kong.Value {
	all := values(grammar(params))
	for _, value := range all {
		if err := value.Reset(); err != nil {
			panic(err)
		}
	}
	return all
}

func jsonName(value *kong.Value) string {
	name, _, _ := strings.Cut(value.Tag.Get("json"), ",")
	return name
}
