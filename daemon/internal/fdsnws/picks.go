package fdsnws

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"

	"seisd/internal/analysis"
	"seisd/internal/format/event"
	"seisd/internal/store"
	"seisd/seis"
)

// bareReport keeps the catalogue's id if that is one of QuakeML's.
func bareReport(stored store.Event) event.Report {
	report := event.Report{Event: stored.Origin()}
	if strings.HasPrefix(stored.SourceID, "smi:") || strings.HasPrefix(stored.SourceID, "quakeml:") {
		report.ID = stored.SourceID
	}
	return report
}

// Picks returns a run's accepted delays as picks, with the origin that the run used.
func Picks(ctx context.Context, database *store.Store, stored store.Event, run store.Run) (event.Report, error) {
	report := bareReport(stored)
	var summary analysis.AlignSummary
	if err := json.Unmarshal(run.Summary, &summary); err != nil {
		return report, fmt.Errorf("run %d: %w", run.ID, err)
	}
	report.Time, report.LatitudeDeg, report.LongitudeDeg, report.DepthKm = summary.Time, summary.LatitudeDeg, summary.LongitudeDeg, &summary.DepthKm
	report.Method = fmt.Sprintf("seisd/align/run-%d", run.ID)
	report.Note = fmt.Sprintf("Relative picks from waveform alignment at %g to %g Hz by seisd %s: predicted time plus a delay of zero mean. "+
		"They share an unknown shift, and their uncertainties do not include it.", run.Band[0], run.Band[1], run.Version)
	delays, err := database.RunDelays(ctx, run.ID)
	if err != nil {
		return report, err
	}
	for _, d := range delays {
		if !d.Accepted || d.PredictedS == nil || d.DelayS == nil || d.Phase == nil {
			continue
		}
		id, err := seis.ParseChannelID(d.ID)
		if err != nil { // a code holds a point
			id = seis.ChannelID{Station: d.ID}
		}
		pick := event.Pick{ID: id, Phase: *d.Phase, Time: summary.Time.Add(seis.Seconds(*d.PredictedS + *d.DelayS)),
			ErrorS: d.ErrorS, ResidualS: d.DelayS, DistanceDeg: d.DistanceDeg}
		if d.Correlation != nil && d.Polarity != nil { // QuakeML's own polarity is the first motion, which this is not
			pick.Note = fmt.Sprintf("correlation=%g relative_polarity=%d", *d.Correlation, *d.Polarity)
		}
		report.Picks = append(report.Picks, pick)
	}
	return report, nil
}
