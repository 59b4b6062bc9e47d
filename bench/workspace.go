package main

import (
	"context"
	"embed"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// peerSources are the small programs that drive the peers.
//
//go:embed peers
var peerSources embed.FS

// A workspace is a row's scratch folder, and its way to programs and data.
type workspace struct {
	ctx  context.Context
	dir  string // the row's own
	bin  string // shared by all rows
	data string // the reference data, which may be absent
}

// path returns the full name of a file in the row's folder.
func (w *workspace) path(name string) string { return filepath.Join(w.dir, name) }

// write puts an input file in the row's folder.
func (w *workspace) write(name string, content []byte) error {
	return os.WriteFile(w.path(name), content, 0o600)
}

// reference returns the path of a file or folder of the reference data.
func (w *workspace) reference(name string) (string, error) {
	path, err := filepath.Abs(filepath.Join(w.data, name))
	if err != nil {
		return "", err
	}
	if _, err := os.Stat(path); err != nil {
		return "", &missing{"the recording " + name, "give the folder that holds it with -data"}
	}
	return path, nil
}

// build compiles a command of this module, once, and returns its path.
func (w *workspace) build(pkg string) (string, error) {
	program := filepath.Join(w.bin, filepath.Base(pkg))
	if _, err := os.Stat(program); err == nil {
		return program, nil
	}
	command := exec.CommandContext(w.ctx, "go", "build", "-o", program, pkg)
	command.Env = append(os.Environ(), "CGO_ENABLED=0")
	if output, err := command.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building %s: %w\n%s", pkg, err, output)
	}
	return program, nil
}

// seisd returns the side that runs a whole seisd command.
func (w *workspace) seisd(args ...string) (side, error) {
	program, err := w.build("seisd/cmd/seisd")
	return side{command: append([]string{program}, args...)}, err
}

// kernel returns the side that runs a function given to registerKernel.
func (w *workspace) kernel(name string, args ...string) (side, error) {
	self, err := os.Executable()
	return side{command: append([]string{self}, args...), env: []string{kernelVariable + "=" + name}, selfTimed: true}, err
}

// program returns the side that runs a whole command from PATH.
func (w *workspace) program(howToGet, name string, args ...string) (side, error) {
	path, err := exec.LookPath(name)
	if err != nil {
		return side{}, &missing{name, howToGet}
	}
	return side{command: append([]string{path}, args...)}, nil
}

// python returns the self-timed side that runs a script of peers/, if the module
// can be imported. The script may import timing.py.
func (w *workspace) python(module, howToGet, script string, args ...string) (side, error) {
	s, err := w.program("apt-get install python3", "python3", append([]string{script}, args...)...)
	if err != nil {
		return s, err
	}
	if output, err := w.run(s.command[0], "-c", "import "+module); err != nil {
		return s, &missing{module, fmt.Sprintf("%s (%s)", howToGet, lastLine(output))}
	}
	s.selfTimed = true
	return s, w.unpack("timing.py", script)
}

// compileC returns the self-timed side that runs a C program of peers/, built
// for this processor with further flags. The program may include timing.h. If
// the header cannot be included with those flags, the peer is missing.
func (w *workspace) compileC(header, howToGet, source string, flags ...string) (side, error) {
	compiler, err := w.program("apt-get install gcc", "gcc")
	if err != nil {
		return side{}, err
	}
	if _, err := w.run(compiler.command[0], append([]string{"-E", "-o", os.DevNull, "-include", header, "-xc", os.DevNull}, includeFlags(flags)...)...); err != nil {
		return side{}, &missing{header, howToGet}
	}
	if err := w.unpack("timing.h", source); err != nil {
		return side{}, err
	}
	program := w.path(strings.TrimSuffix(source, ".c"))
	if output, err := w.run(compiler.command[0], append([]string{"-O3", "-march=native", "-o", program, source}, flags...)...); err != nil {
		return side{}, fmt.Errorf("compiling %s: %w\n%s", source, err, output)
	}
	return side{command: []string{program}, selfTimed: true}, nil
}

func includeFlags(flags []string) (includes []string) {
	for _, flag := range flags {
		if strings.HasPrefix(flag, "-I") {
			includes = append(includes, flag)
		}
	}
	return includes
}

// named returns the file or folder that an environment variable names.
func named(variable, what, howToGet string) (string, error) {
	path := os.Getenv(variable)
	if _, err := os.Stat(path); err != nil {
		return "", &missing{what, fmt.Sprintf("set %s to %s", variable, howToGet)}
	}
	return filepath.Abs(path)
}

// unpack copies files of peers/ to the row's folder.
func (w *workspace) unpack(names ...string) error {
	for _, name := range names {
		content, err := peerSources.ReadFile("peers/" + name)
		if err != nil {
			return err
		}
		if err := w.write(name, content); err != nil {
			return err
		}
	}
	return nil
}

// run runs an untimed command in the row's folder, and returns all it printed.
func (w *workspace) run(program string, args ...string) ([]byte, error) {
	command := exec.CommandContext(w.ctx, program, args...)
	command.Dir = w.dir
	return command.CombinedOutput()
}

func lastLine(output []byte) string {
	text := strings.TrimSpace(string(output))
	return text[strings.LastIndexByte(text, '\n')+1:]
}
