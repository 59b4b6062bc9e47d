package seis

import "time"

// An Event is an earthquake's preferred origin and magnitude.
type Event struct {
	ID                        string // the catalogue's own; free text
	Time                      time.Time
	LatitudeDeg, LongitudeDeg float64
	DepthKm                   *float64 // positive down; negative above sea level
	Magnitude                 *float64
	MagnitudeType             string
	Region                    string
}
