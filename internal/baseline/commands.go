package baseline

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/alecthomas/kong"
)

// Commands lists every command's arguments and flags, with their types, defaults and variables.
// What a command demands stands on one line, since a new demand breaks old scripts.
func Commands(root *kong.Node) (lines []string) {
	for _, command := range root.Leaves(true) {
		head := command.Path()
		var demands []string
		for i, argument := range command.Positional {
			lines = append(lines, words(head+":", fmt.Sprint("argument ", i+1), describe(argument)))
			if argument.Required {
				demands = append(demands, fmt.Sprint(i+1))
			}
		}
		for _, flag := range command.Flags {
			lines = append(lines, words(head+":", "--"+flag.Name, when(flag.Short != 0, "-"+string(flag.Short)),
				when(flag.Tag.Negatable != "", "negatable"), strings.Join(flag.Envs, " "), describe(flag.Value)))
			if flag.Required {
				demands = append(demands, "--"+flag.Name)
			}
		}
		slices.Sort(demands)
		lines = append(lines, fmt.Sprint(head, ": demands ", demands))
	}
	return lines
}

func describe(value *kong.Value) string {
	return words(kindOf(value.Target.Type()), when(value.Default != "", fmt.Sprintf("default=%q", value.Default)), when(value.Enum != "", Growing(value.EnumSlice())))
}

// kindOf says only what a user could notice of a type.
func kindOf(t reflect.Type) string {
	switch kind := t.Kind(); {
	case kind == reflect.Pointer:
		return kindOf(t.Elem())
	case kind == reflect.Slice:
		return "list of " + kindOf(t.Elem())
	case kind >= reflect.Int && kind <= reflect.Uint64:
		return "integer"
	case kind == reflect.Float32 || kind == reflect.Float64:
		return "number"
	default:
		return kind.String()
	}
}
