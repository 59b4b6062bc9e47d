// Command seisd is a seismic array processing daemon and its analyses.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"reflect"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/alecthomas/kong"

	"seisd/internal/analysis"
	"seisd/internal/version"
)

const (
	exitFailure = 1
	exitUsage   = 2
)

// A command is the parsed flags of one subcommand.
type command interface {
	execute(ctx context.Context) error
}

type versionCommand struct{}

func (*versionCommand) execute(context.Context) error {
	_, err := fmt.Println("seisd", version.String())
	return err
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// A second signal ends the process at once, unless it is the echo that timeout(1) sends to the process group.
	context.AfterFunc(ctx, func() { time.AfterFunc(200*time.Millisecond, stop) })
	os.Exit(run(ctx, os.Args[1:]))
}

// newParser also returns the analyses' commands, by kind. If args name a
// command it knows no other analysis, as all their flags take kong 15 ms to read.
func newParser(args ...string) (*kong.Kong, map[string]command) {
	var cli struct {
		Demo    demoCommand    `cmd:"" help:"Run the daemon on synthetic data, in a temporary folder, and show its delays."`
		Serve   serveCommand   `cmd:"" help:"Run the daemon."`
		Worker  workerCommand  `cmd:"" help:"Run a daemon's jobs on this machine."`
		Publish publishCommand `cmd:"" help:"Send files to a daemon through NATS."`
		Export  exportCommand  `cmd:"" help:"Copy a daemon's records into a sorted SDS archive."`
		Backup  backupCommand  `cmd:"" help:"Copy a daemon's database, while it runs."`
		Version versionCommand `cmd:"" help:"Print the version."`

		Completion completionCommand `cmd:"" help:"Print the completion script for a shell."`
	}
	definitions := analysis.All()
	if i := slices.IndexFunc(definitions, func(d analysis.Definition) bool { return startsWith(args, d.Kind) }); i >= 0 {
		definitions = definitions[i : i+1]
	} else if _, found := reflect.TypeOf(cli).FieldByNameFunc(func(name string) bool { return startsWith(args, strings.ToLower(name)) }); found {
		definitions = nil
	}
	analyses, options := analysisCommands(definitions)
	parser := kong.Must(&cli, append(options,
		kong.Name("seisd"),
		analysis.NumberLists(),
		kong.Description("Seismic array processing: a daemon, and its analyses as commands."),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true}))...)
	return parser, analyses
}

func startsWith(args []string, command string) bool {
	words := strings.Fields(command)
	return slices.Equal(args[:min(len(args), len(words))], words)
}

func run(ctx context.Context, args []string) int {
	parser, analyses := newParser(args...)
	if len(args) > 0 && args[0] == completeWord {
		printCandidates(parser.Model.Node, args[1:])
		return 0
	}
	if len(args) == 0 {
		args = []string{"--help"}
		parser.Stdout, parser.Exit = os.Stderr, func(int) { os.Exit(exitUsage) }
	}
	parsed, err := parser.Parse(attachNegatives(args))
	if err != nil {
		fmt.Fprintf(os.Stderr, "seisd: %v\nAdd --help for the commands and their flags.\n", err)
		return exitUsage
	}
	chosen, isAnalysis := analyses[commandWords(parsed.Selected())]
	if !isAnalysis {
		chosen = parsed.Selected().Target.Addr().Interface().(command)
	}
	if configured, ok := chosen.(interface{ load(*kong.Context) error }); ok {
		if err := configured.load(parsed); err != nil {
			return report(err)
		}
	}
	return report(chosen.execute(ctx))
}

// attachNegatives turns "--window -3,7" into "--window=-3,7", lest the value be taken for a flag.
func attachNegatives(args []string) []string {
	var attached []string
	for _, arg := range args {
		last := len(attached) - 1
		isNegative := len(arg) > 1 && arg[0] == '-' && strings.Contains("0123456789.", arg[1:2])
		if isNegative && last >= 0 && len(attached[last]) > 2 && strings.HasPrefix(attached[last], "--") && !strings.Contains(attached[last], "=") {
			attached[last] += "=" + arg
		} else {
			attached = append(attached, arg)
		}
	}
	return attached
}

func commandWords(node *kong.Node) string {
	if node.Parent.Parent == nil {
		return node.Name
	}
	return commandWords(node.Parent) + " " + node.Name
}

// report prints a failure and returns the exit status.
func report(err error) int {
	if err == nil {
		return 0
	}
	if wrong, ok := errors.AsType[*analysis.ParamError](err); ok {
		fmt.Fprintf(os.Stderr, "seisd: --%s: %s\n", strings.ReplaceAll(wrong.Field, "_", "-"), wrong.Problem)
		return exitUsage
	}
	if errors.Is(err, context.Canceled) {
		err = errors.New("interrupted")
	}
	fmt.Fprintln(os.Stderr, "seisd:", err)
	return exitFailure
}
