package daemon

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"seisd/internal/format/table"
)

const maxConfigBytes = 1 << 20

// ReadFile sets what a TOML file names. An unknown key is an error.
func (c *Config) ReadFile(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxConfigBytes+1))
	if err != nil {
		return err
	}
	if err := c.decode(path, data); err != nil {
		return err
	}
	if _, err := c.bands(); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

func (c *Config) decode(path string, data []byte) error {
	if len(data) > maxConfigBytes {
		return fmt.Errorf("%s: larger than the %d MiB that a configuration may have", path, maxConfigBytes>>20)
	}
	text := strings.ReplaceAll(string(table.Decode(data)), "\u00a0", " ")
	lines := strings.Split(text, "\n")
	// A message never quotes its line, which may hold a secret.
	for i, line := range lines {
		if hasWindowsPath(line) {
			return fmt.Errorf(`%s:%d: between double quotes a backslash starts an escape; put a Windows path in single quotes, as in 'C:\data'`, path, i+1)
		}
	}
	err := toml.NewDecoder(strings.NewReader(text)).DisallowUnknownFields().Decode(c)
	if unknown, ok := errors.AsType[*toml.StrictMissingError](err); ok {
		line, _ := unknown.Errors[0].Position()
		key := strings.Join(unknown.Errors[0].Key(), ".")
		if strings.Contains(key, "-") {
			key += "; keys have _ where flags have -"
		}
		return fmt.Errorf("%s:%d: unknown key %s", path, line, key)
	}
	if wrong, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ := wrong.Position()
		return fmt.Errorf("%s:%d: %s", path, line, explainTOML(wrong, lines[min(line, len(lines))-1]))
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// hasWindowsPath finds "D:\new", which TOML would read with a line break in it.
func hasWindowsPath(line string) bool {
	line, _, _ = strings.Cut(line, "#")
	_, rest, found := strings.Cut(line, `:\`)
	before := line[:len(line)-len(rest)]
	return found && !strings.HasPrefix(rest, `\`) && len(before) >= 4 && before[len(before)-4] == '"'
}

// explainTOML names the usual slips, of which the decoder gives only the symptom.
func explainTOML(fault *toml.DecodeError, line string) string {
	cause := strings.TrimPrefix(fault.Error(), "toml: ")
	key, value, isSetting := strings.Cut(line, "=")
	_, wantedType, isMistyped := strings.Cut(cause, " of type ")
	switch {
	case isMistyped && isSetting:
		wanted := map[string]string{"string": "text in quotes", "[]string": `a list, as in ["a", "b"]`, "int": "a whole number without quotes",
			"float64": "a number without quotes", "bool": "true or false without quotes"}
		return strings.TrimSpace(key) + " wants " + cmp.Or(wanted[wantedType], "a table")
	case strings.ContainsAny(line, "“”„‘’−–"):
		return "a typographic quote or dash stands where a plain one is wanted"
	case strings.HasSuffix(cause, "','"):
		return "a number takes a decimal point, and a list stands in brackets"
	case strings.HasSuffix(cause, "at start of value") && strings.TrimSpace(value) != "":
		return "text must stand in quotes, and a number start with a digit or a sign"
	case !isSetting && strings.Contains(cause, "key"):
		return "the line is not key = value, a [table] or a comment after #"
	}
	return cause
}
