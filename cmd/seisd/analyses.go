package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"

	"github.com/alecthomas/kong"

	"seisd/internal/analysis"
)

// outputFlags are those that every analysis takes.
type outputFlags struct {
	JSON    bool   `group:"Output" help:"Print the whole result as JSON, not the main table as CSV."`
	Out     string `group:"Output" placeholder:"DIR" help:"Write all tables, figures and result.json to this folder."`
	Threads uint16 `group:"Output" placeholder:"N" help:"Threads to use; all cores unless given."`
}

// An analysisCommand runs one analysis on files of this machine.
type analysisCommand struct {
	definition analysis.Definition
	params     analysis.Params
	output     *outputFlags
}

// analysisCommands makes a command of each analysis, by kind, and the options
// that show them to kong. Kong reads its grammar from struct types, so these
// are built here: parameters beside output flags, gathered under their group.
func analysisCommands(all []analysis.Definition) (map[string]command, []kong.Option) {
	const heading = "Analyses"
	commands := make(map[string]command)
	var options []kong.Option
	bind := func(def analysis.Definition, flags reflect.Value) {
		commands[def.Kind] = &analysisCommand{def,
			flags.Field(0).Addr().Interface().(analysis.Params), flags.Field(1).Addr().Interface().(*outputFlags)}
	}
	for len(all) > 0 {
		group, _, grouped := strings.Cut(all[0].Kind, " ")
		if !grouped {
			flags := reflect.New(flagsType(all[0]))
			bind(all[0], flags.Elem())
			options = append(options, kong.DynamicCommand(group, all[0].Help, heading, flags.Interface()))
			all = all[1:]
			continue
		}
		var fields []reflect.StructField
		for _, def := range all {
			if name, member := strings.CutPrefix(def.Kind, group+" "); member {
				tag := fmt.Sprintf(`cmd:"" name:%q help:%q`, name, def.Help)
				fields = append(fields, reflect.StructField{Name: "Command" + name, Type: flagsType(def), Tag: reflect.StructTag(tag)})
			}
		}
		members := reflect.New(reflect.StructOf(fields))
		for i := range fields {
			bind(all[i], members.Elem().Field(i))
		}
		options = append(options, kong.DynamicCommand(group, "", heading, members.Interface()))
		all = all[len(fields):]
	}
	return commands, options
}

func flagsType(def analysis.Definition) reflect.Type {
	return reflect.StructOf([]reflect.StructField{
		{Name: "Params", Type: reflect.TypeOf(def.Blank()).Elem(), Tag: `embed:""`},
		{Name: "Output", Type: reflect.TypeFor[outputFlags](), Tag: `embed:""`},
	})
}

func (c *analysisCommand) execute(ctx context.Context) error {
	if err := c.definition.Check(c.params); err != nil {
		return err
	}
	if c.output.Out != "" { // fail before the work, not after it
		if err := os.MkdirAll(c.output.Out, 0o777); err != nil {
			return err
		}
	}
	meter := newMeter()
	result, err := c.definition.Run(ctx, c.params, &analysis.Env{
		Inputs:          analysis.DiskInputs{},
		Threads:         int(c.output.Threads),
		WantAttachments: c.output.Out != "",
		OnProgress:      meter.show,
		OnWarning:       meter.warn,
	})
	meter.clear()
	if err != nil {
		return err
	}
	if c.output.Out != "" { // first, as printing into a closed pipe ends the process
		err = result.Save(ctx, func(name string, data []byte) error {
			return os.WriteFile(filepath.Join(c.output.Out, name), data, 0o666)
		})
	}
	return errors.Join(err, c.print(result))
}

func (c *analysisCommand) print(result *analysis.Result) error {
	if c.output.JSON {
		return result.WriteJSON(os.Stdout)
	}
	if err := result.Tables[0].WriteCSV(os.Stdout); err != nil || result.Summary == nil {
		return err
	}
	summary, err := result.SummaryJSON()
	fmt.Fprintf(os.Stderr, "summary: %s\n", summary)
	return err
}
