package analysis

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"seisd/align"
	"seisd/seis"
)

func init() {
	register[beamParams]("beam", "Measure an arrival's slowness and back-azimuth across an array.")
}

// beamParams are align's: a beam is read from the delays that it measures.
type beamParams struct{ AlignParams }

const (
	beamTable = "beam"
	radPerDeg = math.Pi / 180
)

// Run puts the beam's table first, and fails where there is none.
func (p *beamParams) Run(ctx context.Context, env *Env) (*Result, error) {
	result, err := p.AlignParams.Run(ctx, env)
	if err != nil {
		return nil, err
	}
	summary := result.Summary.(AlignSummary)
	if summary.Beam.Stations == 0 {
		return nil, errors.New("no beam: " + summary.Beam.Note)
	}
	if summary.Beam.Note != "" {
		env.warnf("%s", summary.Beam.Note)
	}
	at := slices.IndexFunc(result.Tables, func(t *Table) bool { return t.Name == beamTable })
	result.Tables[0], result.Tables[at] = result.Tables[at], result.Tables[0]
	result.Summary = summary.Beam
	return result, nil
}

// A BeamSummary sets the measured direction of an arrival beside the predicted one.
type BeamSummary struct {
	Stations     int            `json:"stations"` // 0 if there is no beam
	LatitudeDeg  *float64       `json:"latitude_deg,omitempty"`
	LongitudeDeg *float64       `json:"longitude_deg,omitempty"`
	AxisDeg      *float64       `json:"axis_deg,omitempty"`
	ScatterS     *float64       `json:"scatter_s,omitempty"`
	Quantities   []beamQuantity `json:"quantities,omitempty"`
	Note         string         `json:"note,omitempty"` // what is not resolved, and why
}

type beamQuantity struct {
	Name      string   `json:"name"`
	Measured  *float64 `json:"measured"`
	Error     *float64 `json:"error"`
	Predicted float64  `json:"predicted"`
}

// A slowness is in s/deg and points towards the source.
type slowness struct{ east, north float64 }

func slownessFrom(size, azimuthDeg float64) slowness {
	sin, cos := math.Sincos(azimuthDeg * radPerDeg)
	return slowness{size * sin, size * cos}
}

func (s slowness) plus(t slowness) slowness { return slowness{s.east + t.east, s.north + t.north} }
func (s slowness) size() float64            { return math.Hypot(s.east, s.north) }
func (s slowness) azimuthDeg() float64 {
	return math.Mod(math.Atan2(s.east, s.north)/radPerDeg+360, 360)
}

func (s slowness) towards(azimuthDeg float64) float64 {
	unit := slownessFrom(1, azimuthDeg)
	return s.east*unit.east + s.north*unit.north
}

// A beam is the accepted channels about their centre.
type beam struct {
	channels            []alignedChannel
	eastKm, northKm     []float64
	fit                 align.PlaneFit
	predicted, measured slowness
}

// addBeam adds an alignment's beam to its result, and returns the beam's summary.
func addBeam(result *Result, event seis.Event, channels []alignedChannel, o align.Options) BeamSummary {
	b := beam{channels: slices.DeleteFunc(slices.Clone(channels), func(c alignedChannel) bool { return c.delay.Reason != "" })}
	if len(b.channels) == 0 {
		return BeamSummary{Note: "no channel was accepted"}
	}
	var lats, lons, delays, distances, rayParams []float64
	for _, c := range b.channels {
		lats, lons, delays = append(lats, c.station.LatitudeDeg), append(lons, c.station.LongitudeDeg), append(delays, c.delay.DelayS)
		distances, rayParams = append(distances, c.path.DistanceDeg), append(rayParams, c.arrival.RayParamSPerDeg)
	}
	centreLat, centreLon := seis.Centre(lats, lons)
	for i := range lats {
		path := seis.GreatCircle(centreLat, centreLon, lats[i], lons[i])
		offset := slownessFrom(path.DistanceDeg*seis.KmPerDeg, path.AzimuthDeg)
		b.eastKm, b.northKm = append(b.eastKm, offset.east), append(b.northKm, offset.north)
	}
	var err error
	if b.fit, err = align.FitPlane(b.eastKm, b.northKm, delays); err != nil {
		return BeamSummary{Note: err.Error()}
	}
	// The wavefront's curvature is in the predicted times, so the plane need only fit what they leave.
	path, rayParam := seis.GreatCircle(event.LatitudeDeg, event.LongitudeDeg, centreLat, centreLon), stat.Mean(rayParams, nil)
	if stat.Variance(distances, nil) > 1e-6 {
		intercept, slope := stat.LinearRegression(distances, rayParams, nil, false)
		rayParam = intercept + slope*path.DistanceDeg
	}
	b.predicted = slownessFrom(rayParam, path.BackAzimuthDeg)
	b.measured = b.predicted.plus(slownessFrom(-b.fit.Along*seis.KmPerDeg, b.fit.AxisDeg)).plus(slownessFrom(-b.fit.Across*seis.KmPerDeg, b.fit.AxisDeg+90))

	summary := BeamSummary{Stations: len(lats), LatitudeDeg: new(rounded(centreLat, 5)), LongitudeDeg: new(rounded(centreLon, 5)),
		AxisDeg: new(rounded(b.fit.AxisDeg, 2)), ScatterS: new(rounded(b.fit.ScatterS, 4)), Quantities: b.quantities()}
	if b.fit.Linear {
		summary.Note = fmt.Sprintf("the array is a line towards %.0f°: it cannot resolve the slowness across it (towards %.0f°), "+
			"and so neither the whole slowness nor the back-azimuth", b.fit.AxisDeg, b.fit.AxisDeg+90)
	}
	result.Tables = append(result.Tables, TableOf(beamTable, summary.Quantities))
	result.Attachments = append(result.Attachments, Attachment{"beam.png", func() ([]byte, error) { return b.draw(o) }})
	return summary
}

func (b beam) quantities() []beamQuantity {
	alongError, acrossError := b.fit.AlongError*seis.KmPerDeg, b.fit.AcrossError*seis.KmPerDeg
	errorTowards := func(azimuthDeg float64) float64 {
		sin, cos := math.Sincos((azimuthDeg - b.fit.AxisDeg) * radPerDeg)
		return math.Hypot(cos*alongError, sin*acrossError)
	}
	quantity := func(name string, resolved bool, measured, sigma, predicted float64) beamQuantity {
		q := beamQuantity{Name: name, Predicted: rounded(predicted, 4)}
		if resolved {
			q.Measured, q.Error = new(rounded(measured, 4)), new(rounded(sigma, 5))
		}
		return q
	}
	azimuthDeg, axisDeg := b.measured.azimuthDeg(), b.fit.AxisDeg
	return []beamQuantity{
		quantity("slowness_s_per_deg", !b.fit.Linear, b.measured.size(), errorTowards(azimuthDeg), b.predicted.size()),
		quantity("back_azimuth_deg", !b.fit.Linear, azimuthDeg, min(errorTowards(azimuthDeg+90)/max(b.measured.size(), 1e-9)/radPerDeg, 180), b.predicted.azimuthDeg()),
		quantity("along_s_per_deg", true, b.measured.towards(axisDeg), alongError, b.predicted.towards(axisDeg)),
		quantity("across_s_per_deg", !b.fit.Linear, b.measured.towards(axisDeg+90), acrossError, b.predicted.towards(axisDeg+90)),
	}
}
