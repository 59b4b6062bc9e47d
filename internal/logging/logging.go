// Package logging makes the logs of the daemon and the workers.
package logging

import (
	"io"
	"log/slog"
	"strings"

	"seisd/internal/analysis"
)

var levels = map[string]slog.Leveler{"debug": slog.LevelDebug, "info": slog.LevelInfo, "warn": slog.LevelWarn, "error": slog.LevelError}

// New returns a logger with times in UTC, or names the setting that is wrong.
func New(w io.Writer, level, format string) (*slog.Logger, error) {
	options := &slog.HandlerOptions{Level: levels[strings.ToLower(level)], ReplaceAttr: func(_ []string, a slog.Attr) slog.Attr {
		if a.Value.Kind() == slog.KindTime {
			a.Value = slog.TimeValue(a.Value.Time().UTC())
		}
		return a
	}}
	if options.Level == nil {
		return nil, &analysis.ParamError{Field: "log_level", Problem: "is none of: debug, info, warn, error"}
	}
	switch strings.ToLower(format) {
	case "json":
		return slog.New(slog.NewJSONHandler(w, options)), nil
	case "text":
		return slog.New(slog.NewTextHandler(w, options)), nil
	}
	return nil, &analysis.ParamError{Field: "log_format", Problem: "is neither text nor json"}
}
