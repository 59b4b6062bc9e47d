package daemon

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"net"
	"os"

	"github.com/alecthomas/kong"

	"seisd/daemon/internal/events"
	"seisd/internal/analysis"
	"seisd/internal/ingest"
	"seisd/seis"
)

// A Config holds the daemon's settings. Each is a key of the TOML file and,
// but for the last two, a flag and an environment variable.
type Config struct {
	Data       string `toml:"data" env:"SEISD_DATA" default:"seisd-data" help:"Folder for the database and the embedded NATS server."`
	HTTP       string `toml:"http" env:"SEISD_HTTP" default:"127.0.0.1:8080" help:"Address to serve HTTP on."`
	NATSListen string `toml:"nats_listen" name:"nats-listen" env:"SEISD_NATS_LISTEN" default:"127.0.0.1:4222" help:"Address of the embedded NATS server."`
	NATS       string `toml:"nats" env:"SEISD_NATS" placeholder:"URL" help:"Use this NATS server, with JetStream, in place of the embedded one."`
	NATSCreds  string `toml:"nats_creds" name:"nats-creds" env:"SEISD_NATS_CREDS" placeholder:"FILE" help:"Credentials file for that server."`
	NATSCA     string `toml:"nats_ca" name:"nats-ca" env:"SEISD_NATS_CA" placeholder:"FILE" help:"Demand TLS of that server, with a certificate that this PEM file vouches for."`
	Replicas   int    `toml:"replicas" env:"SEISD_REPLICAS" default:"0" help:"Copies of each stream in a NATS cluster. 0 keeps what a stream has, and gives a new one 3."`
	Prefix     string `toml:"prefix" env:"SEISD_PREFIX" default:"seis" help:"First part of every subject."`
	StreamMiB  int    `toml:"stream_mib" name:"stream-mib" env:"SEISD_STREAM_MIB" default:"1024" help:"Most that the stream holds of data not yet stored."`
	Workers    int    `toml:"workers" env:"SEISD_WORKERS" default:"2" help:"Jobs that the built-in worker runs at once, besides alignments. 0 leaves all work to other workers."`
	LogLevel   string `toml:"log_level" env:"SEISD_LOG_LEVEL" default:"info" help:"debug, info, warn or error."`
	LogFormat  string `toml:"log_format" env:"SEISD_LOG_FORMAT" default:"text" help:"text (key=value) or json."`

	AccessSettings
	DetectorConfig

	MinDistanceDeg float64 `toml:"min_distance_deg" group:"Events" env:"SEISD_MIN_DISTANCE_DEG" default:"25" help:"Skip events nearer to the array."`
	MaxDistanceDeg float64 `toml:"max_distance_deg" group:"Events" env:"SEISD_MAX_DISTANCE_DEG" default:"180" help:"Skip events farther away."`
	MinMagnitude   float64 `toml:"min_magnitude" group:"Events" env:"SEISD_MIN_MAGNITUDE" default:"5" help:"Skip smaller events. One without a magnitude passes."`
	MinDepthKm     float64 `toml:"min_depth_km" group:"Events" env:"SEISD_MIN_DEPTH_KM" default:"-10" help:"Skip shallower events."`
	MaxDepthKm     float64 `toml:"max_depth_km" group:"Events" env:"SEISD_MAX_DEPTH_KM" default:"800" help:"Skip deeper events."`
	WaitS          float64 `toml:"wait_s" group:"Events" env:"SEISD_WAIT_S" default:"300" help:"How long after its windows end an event waits for missing data."`
	QuietS         float64 `toml:"quiet_s" group:"Events" env:"SEISD_QUIET_S" default:"3" help:"How long an event's data must stay the same before it is processed."`

	HealthSettings
	FeedConfig
	DiskSettings

	// Align holds parameters of the align analysis, by their JSON names, for
	// every band. Each entry of Bands holds those of one automatic run.
	Align map[string]any   `toml:"align" kong:"-"`
	Bands []map[string]any `toml:"bands" kong:"-"`
}

// defaultBands take align's own windows for them: -10 to 20 s, and -3 to 7 s.
var defaultBands = []map[string]any{
	{"band": []float64{0.1, 0.2}},
	{"band": []float64{0.5, 2}},
}

// DefaultConfig returns the defaults, as changed by the environment.
func DefaultConfig() (Config, error) {
	var config Config
	err := kong.ApplyDefaults(&config)
	return config, err
}

// Check names the first setting that cannot be used.
func (c *Config) Check() error {
	const yearS = 365 * 86400
	address := func(text string) error {
		_, port, err := net.SplitHostPort(text)
		if err == nil {
			_, err = net.LookupPort("tcp", port)
		}
		return err
	}
	unless := func(holds bool, problem string) error {
		if holds {
			return nil
		}
		return errors.New(problem)
	}
	for _, check := range []struct {
		key string
		err error
	}{
		{"data", unless(c.Data != "", "is empty")},
		{"http", address(c.HTTP)},
		{"nats_listen", address(c.NATSListen)},
		{"prefix", ingest.CheckPrefix(c.Prefix)},
		{"stream_mib", unless(c.StreamMiB >= 1 && c.StreamMiB <= 1<<24, "is not from 1 to 16777216")},
		{"workers", unless(c.Workers >= 0 && c.Workers <= 256, "is not from 0 to 256")},
		{"replicas", unless(c.Replicas >= 0 && c.Replicas <= 5, "is not from 0 to 5")},
		{"min_distance_deg", unless(c.MinDistanceDeg >= 0 && c.MinDistanceDeg <= c.MaxDistanceDeg, "is not from 0 to max_distance_deg")},
		{"min_depth_km", unless(c.MinDepthKm <= c.MaxDepthKm, "is above max_depth_km")},
		{"min_magnitude", unless(!math.IsNaN(c.MinMagnitude), "is not a number")},
		{"wait_s", unless(c.WaitS >= 0 && c.WaitS <= yearS, "is not from 0 s to a year")},
		{"quiet_s", unless(c.QuietS >= 0 && c.QuietS <= yearS, "is not from 0 s to a year")},
	} {
		if check.err != nil {
			return &analysis.ParamError{Field: check.key, Problem: check.err.Error()}
		}
	}
	return c.AccessSettings.check()
}

func (c *Config) rules() events.Rules {
	return events.Rules{MinDistanceDeg: c.MinDistanceDeg, MaxDistanceDeg: c.MaxDistanceDeg, MinDepthKm: c.MinDepthKm, MaxDepthKm: c.MaxDepthKm,
		MinMagnitude: c.MinMagnitude, Wait: seis.Seconds(c.WaitS), Quiet: seis.Seconds(c.QuietS)}
}

// bands reads the earth model that Align may name, as runs read no paths.
func (c *Config) bands() (*events.Bands, error) {
	var model []byte
	common := maps.Clone(c.Align)
	if path, named := common["model_file"].(string); named {
		var err error
		if model, err = os.ReadFile(path); err != nil {
			return nil, fmt.Errorf("align: model_file: %w", err)
		}
		delete(common, "model_file")
	}
	tables := append([]map[string]any{common}, c.Bands...)
	if len(c.Bands) == 0 {
		tables = append(tables, defaultBands...)
	}
	objects := make([]json.RawMessage, len(tables))
	for i := range tables {
		var err error
		if objects[i], err = json.Marshal(tables[i]); err != nil {
			return nil, fmt.Errorf("align or bands: %w", err)
		}
	}
	bands, err := events.NewBands(objects[0], objects[1:], model)
	if err != nil {
		return nil, errors.New(err.Error()) // the fault is in a table of the file, not in a flag
	}
	return bands, nil
}
