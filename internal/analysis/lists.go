package analysis

import (
	"fmt"
	"reflect"
	"strconv"
	"strings"

	"github.com/alecthomas/kong"
)

// NumberLists is the option with which kong reads a list of numbers, any of
// which may be negative: by itself it takes the -50 of "0.1,-50" for a flag. A
// repeated flag adds to the list.
func NumberLists() kong.Option {
	return kong.TypeMapper(reflect.TypeFor[[]float64](), kong.MapperFunc(func(ctx *kong.DecodeContext, list reflect.Value) error {
		var text string
		if err := ctx.Scan.PopValueInto("list of numbers", &text); err != nil {
			return err
		}
		for part := range strings.SplitSeq(text, ",") {
			value, err := strconv.ParseFloat(strings.TrimSpace(part), 64)
			if err != nil {
				return fmt.Errorf("%q is not a number", part)
			}
			list.Set(reflect.Append(list, reflect.ValueOf(value)))
		}
		return nil
	}))
}
