package daemon

import (
	"io"
	"net"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

func readConfig(t *testing.T, text string) (Config, error) {
	path := filepath.Join(t.TempDir(), "seisd.toml")
	config, err := DefaultConfig()
	if err == nil {
		err = os.WriteFile(path, []byte(text), 0o600)
	}
	if err != nil {
		t.Fatal(err)
	}
	if err := config.ReadFile(path); err != nil {
		return config, err
	}
	return config, config.Check()
}

func TestAWrongSettingIsNamed(t *testing.T) {
	for text, want := range map[string]string{
		"\nhtpp = ':1'":                         "seisd.toml:2: unknown key htpp",
		"wait_s = 'long'":                       "seisd.toml:1:",
		"http = 'nowhere'":                      "http:",
		"prefix = 'a.*'":                        "prefix:",
		"[align]\nmethd = 'ga'":                 "align: methd: unknown parameter",
		"[align]\nstations = 'x'":               "stations: cannot be set",
		"[align]\nmodel_file = 'absent'":        "model_file",
		"[[bands]]\nband = [2, 1]":              "bands, entry 1: band:",
		"[[bands]]\n[[bands]]\nband = [0.5, 2]": "listed twice",
	} {
		if _, err := readConfig(t, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: error %v, want %q", text, err, want)
		}
	}
}

func TestAFileSavedOnWindowsReadsTheSame(t *testing.T) {
	want, err := readConfig(t, "min_magnitude = 6\n[[bands]]\nband = [1, 3]\n")
	got, windowsErr := readConfig(t, "\ufeffmin_magnitude = 6\r\n[[bands]]\r\nband = [1, 3]\r\n")
	if err != nil || windowsErr != nil || want.MinMagnitude != 6 || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v; want %+v, %v", got, windowsErr, want, err)
	}
}

func TestAStartThatCannotWorkSaysWhatToChange(t *testing.T) {
	h := startDaemon(t)
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	for want, change := range map[string]func(*Config){
		"in use by another seisd": func(c *Config) { c.Data = h.config.Data },
		"with --http":             func(c *Config) { c.HTTP = taken.Addr().String() },
		"with --nats-listen":      func(c *Config) { c.NATSListen = taken.Addr().String() },
	} {
		config := h.config
		config.Data = t.TempDir()
		change(&config)
		if _, err := Start(t.Context(), config, io.Discard); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q", err, want)
		}
	}
}
