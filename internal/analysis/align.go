package analysis

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"seisd/align"
	"seisd/seis"
)

// The tables of an alignment. Both have a row for each channel, in one order.
const (
	DelaysTable = "delays"
	SitesTable  = "sites"
)

// LatestArrival bounds the travel time of every phase that can be aligned.
const LatestArrival = 30 * time.Minute

type delayRow struct {
	ID             string   `json:"id"`
	DistanceDeg    *float64 `json:"distance_deg"`
	BackAzimuthDeg *float64 `json:"back_azimuth_deg"`
	Phase          *string  `json:"phase"`
	PredictedS     *float64 `json:"predicted_s"`
	DelayS         *float64 `json:"delay_s"`
	ErrorS         *float64 `json:"error_s"`
	Correlation    *float64 `json:"correlation"`
	SNR            *float64 `json:"snr"`
	Polarity       *int     `json:"polarity"`
	Accepted       bool     `json:"accepted"`
	Reason         *string  `json:"reason"`
}

type siteRow struct {
	ID              string   `json:"id"`
	LatitudeDeg     *float64 `json:"latitude_deg"`
	LongitudeDeg    *float64 `json:"longitude_deg"`
	ElevationM      *float64 `json:"elevation_m"`
	RayParamSPerDeg *float64 `json:"ray_param_s_per_deg"`
}

// AlignSummary holds the origin that was used, and the outcome.
type AlignSummary struct {
	EventID      string    `json:"event_id"`
	Time         time.Time `json:"time"`
	LatitudeDeg  float64   `json:"latitude_deg"`
	LongitudeDeg float64   `json:"longitude_deg"`
	DepthKm      float64   `json:"depth_km"`

	Channels        int      `json:"channels"`
	Accepted        int      `json:"accepted"`
	Reversed        int      `json:"reversed"` // of the accepted
	Coherent        bool     `json:"coherent"`
	MeanCorrelation *float64 `json:"mean_correlation"`
	RMSDelayS       *float64 `json:"rms_delay_s"`
	Verdict         string   `json:"verdict,omitempty"` // why no channel was accepted
	Generations     int      `json:"generations,omitempty"`
	Evaluations     int      `json:"evaluations,omitempty"`

	Beam BeamSummary `json:"beam"`
}

// An alignedChannel is a planned channel with its measurement.
type alignedChannel struct {
	PlannedChannel
	delay align.Delay
}

// Run implements Params.
func (p *AlignParams) Run(ctx context.Context, env *Env) (*Result, error) {
	recordings, err := loadWaveforms(ctx, env, p.Waveforms)
	if err != nil {
		return nil, err
	}
	event, err := p.chooseEvent(env, recordings)
	if err != nil {
		return nil, err
	}
	epochs, err := p.loadEpochs(env, recordings, event.Time)
	if err != nil {
		return nil, err
	}
	plan, err := p.Plan(env, event, epochs, recordings.ids())
	if err != nil {
		return nil, err
	}
	options := p.Options()
	p.Window = []float64{options.StartS, options.EndS} // the result records what was used
	options.Threads = env.Threads
	options.Progress = func(done, total int) { env.progress("searching", done, total) }
	channels, measured, err := measurePlan(ctx, plan, recordings, options)
	if err != nil {
		return nil, err
	}
	summary := summariseAlignment(event, channels, measured)
	warnOfAlignment(env, summary, channels)
	tables := alignmentTables(channels)
	if locator := align.NewLocator(measured, options, p.ClockSearch); locator != nil && p.ClockSearch > 0 {
		displaced, err := findDisplaced(ctx, channels, recordings, locator)
		if err != nil {
			return nil, err
		}
		for _, d := range displaced {
			env.warnf("%s has the array's arrival at %+.2f s, beyond the largest lag: check its clock", d.ID, d.DelayS)
		}
		if len(displaced) > 0 {
			tables = append(tables, TableOf(DisplacedTable, displaced))
		}
	}
	result := &Result{Tables: tables, Attachments: alignmentFigures(event, channels, options)}
	summary.Beam = addBeam(result, event, channels, options)
	result.Summary = summary
	return result, nil
}

func warnOfAlignment(env *Env, summary AlignSummary, channels []alignedChannel) {
	if summary.Verdict != "" {
		env.warnf("event %s: %s", summary.EventID, summary.Verdict)
	} else if !summary.Coherent {
		env.warnf("event %s: %s; these delays may be those of noise", summary.EventID, align.Incoherent)
	}
	shortPeriod, rivalled := 0, 0
	for _, c := range channels {
		if c.delay.Reason == rivalPhase {
			rivalled++
		} else if c.delay.Reason == "" && strings.IndexAny(c.ID.Channel, "ESDG") == 0 {
			shortPeriod++
		}
	}
	if rivalled > 0 {
		env.warnf("PKP arrives inside the window of PKIKP on %d channels: end the window sooner, or measure phase PKP", rivalled)
	}
	if shortPeriod > 0 && shortPeriod < summary.Accepted {
		env.warnf("%d short-period channels are aligned with broadband ones: responses are not removed, and their difference is in the delays", shortPeriod)
	}
}

// measurePlan offers each sensor's channels to align in the order preferred.
func measurePlan(ctx context.Context, plan *Plan, recordings *waveforms, options align.Options) ([]alignedChannel, *align.Result, error) {
	channels := make([]alignedChannel, len(plan.Channels))
	var offered []*alignedChannel
	for i, planned := range plan.Channels {
		channels[i] = alignedChannel{planned, align.Delay{Reason: planned.Reason}}
		if planned.Reason == "" {
			offered = append(offered, &channels[i])
		}
	}
	slices.SortStableFunc(offered, func(a, b *alignedChannel) int { return bandRank(a.ID) - bandRank(b.ID) })
	startS, endS := options.Span()
	inputs, loans := make([]align.Channel, len(offered)), make([]*loan, len(offered))
	for i, c := range offered {
		inputs[i], loans[i] = c.input(recordings, startS, endS)
	}
	measured, err := align.Measure(ctx, inputs, options)
	if err != nil {
		return nil, nil, err
	}
	for i, c := range offered {
		c.delay = measured.Delays[i]
		loans[i].warn()
	}
	return channels, measured, nil
}

// input lends the channel's recordings in a span about its predicted time.
func (c *PlannedChannel) input(recordings *waveforms, startS, endS float64) (align.Channel, *loan) {
	lent := recordings.loan(c.ID, c.Predicted.Add(seis.Seconds(startS)), c.Predicted.Add(seis.Seconds(endS)))
	return align.Channel{
		Lend:      lent.lend,
		Predicted: c.Predicted,
		Down:      c.station.DipDeg != nil && *c.station.DipDeg > 0,
		Sensor:    c.ID.Network + "." + c.ID.Station + "." + c.ID.Location,
	}, lent
}

func alignmentTables(channels []alignedChannel) []*Table {
	delays, sites := make([]delayRow, len(channels)), make([]siteRow, len(channels))
	for i, c := range channels {
		delay, site := &delays[i], &sites[i]
		delay.ID, site.ID = c.ID.String(), c.ID.String()
		if delay.Accepted = c.delay.Reason == ""; !delay.Accepted {
			delay.Reason = new(string(c.delay.Reason))
		}
		if c.station != nil {
			delay.DistanceDeg, delay.BackAzimuthDeg = new(rounded(c.path.DistanceDeg, 5)), new(rounded(c.path.BackAzimuthDeg, 4))
			site.LatitudeDeg, site.LongitudeDeg, site.ElevationM = &c.station.LatitudeDeg, &c.station.LongitudeDeg, c.station.ElevationM
		}
		if c.arrival != nil {
			delay.Phase, delay.PredictedS = new(string(c.arrival.Phase)), new(rounded(c.arrival.TimeS, 5))
			site.RayParamSPerDeg = new(rounded(c.arrival.RayParamSPerDeg, 5))
		}
		if c.delay.SNR != nil {
			delay.SNR = new(rounded(*c.delay.SNR, 3))
		}
		if c.delay.Measured {
			delay.DelayS, delay.ErrorS = new(rounded(c.delay.DelayS, 7)), new(rounded(c.delay.ErrorS, 7))
			delay.Correlation, delay.Polarity = new(rounded(c.delay.Correlation, 4)), &c.delay.Polarity
		}
	}
	return []*Table{TableOf(DelaysTable, delays), TableOf(SitesTable, sites)}
}

func summariseAlignment(event seis.Event, channels []alignedChannel, measured *align.Result) AlignSummary {
	s := AlignSummary{EventID: event.ID, Time: event.Time, LatitudeDeg: event.LatitudeDeg, LongitudeDeg: event.LongitudeDeg, DepthKm: *event.DepthKm,
		Channels: len(channels), Coherent: measured.Coherent, Generations: measured.Generations, Evaluations: measured.Evaluations}
	var correlations, squares float64
	reasons := make(map[align.Reason]int)
	for _, c := range channels {
		if c.delay.Reason != "" {
			reasons[c.delay.Reason]++
			continue
		}
		s.Accepted++
		correlations, squares = correlations+c.delay.Correlation, squares+c.delay.DelayS*c.delay.DelayS
		if c.delay.Polarity < 0 {
			s.Reversed++
		}
	}
	switch n := float64(s.Accepted); {
	case n > 0:
		s.MeanCorrelation, s.RMSDelayS = new(rounded(correlations/n, 4)), new(rounded(math.Sqrt(squares/n), 4))
	case reasons[align.Incoherent] > 0:
		s.Verdict = string(align.Incoherent)
	default:
		var counts []string
		for _, reason := range slices.Sorted(maps.Keys(reasons)) {
			counts = append(counts, fmt.Sprintf("%d %s", reasons[reason], reason))
		}
		s.Verdict = "no channel accepted: " + cmp.Or(strings.Join(counts, ", "), "there are none")
	}
	return s
}
