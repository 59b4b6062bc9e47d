package daemon

import (
	"context"

	"seisd/daemon/internal/detect"
	"seisd/internal/analysis"
	"seisd/seis"
)

// DetectorConfig holds the settings of the STA/LTA detector.
type DetectorConfig struct {
	DetectRatio     float64 `toml:"detect_ratio" group:"Detector" env:"SEISD_DETECT_RATIO" default:"6" help:"STA/LTA of energy at which a channel triggers; 0 turns the detector off."`
	DetectShare     float64 `toml:"detect_share" group:"Detector" env:"SEISD_DETECT_SHARE" default:"0.3" help:"Share of the stations with data that must trigger; three at the least."`
	DetectIntervalS float64 `toml:"detect_interval_s" group:"Detector" env:"SEISD_DETECT_INTERVAL_S" default:"20" help:"How often new data are scanned."`
}

func (d *Daemon) wireDetector(context.Context) error {
	switch c := d.config.DetectorConfig; {
	case c.DetectRatio == 0:
	case !(c.DetectRatio >= 2):
		return &analysis.ParamError{Field: "detect_ratio", Problem: "is neither 0 nor 2 or more"}
	case !(c.DetectShare >= 0 && c.DetectShare <= 1):
		return &analysis.ParamError{Field: "detect_share", Problem: "is not from 0 to 1"}
	case !(c.DetectIntervalS >= 0.1 && c.DetectIntervalS <= 86400):
		return &analysis.ParamError{Field: "detect_interval_s", Problem: "is not from 0.1 s to a day"}
	default:
		detector := &detect.Detector{Store: d.database, Log: d.log, Threshold: c.DetectRatio, Share: c.DetectShare, Interval: seis.Seconds(c.DetectIntervalS)}
		d.services = append(d.services, detector.Run)
	}
	return nil
}
