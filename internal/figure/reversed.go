package figure

import "slices"

// Reversed runs the colours the other way, as for speeds, where fast is blue.
func (s Scale) Reversed() Scale {
	s.stops = slices.Clone(s.stops)
	slices.Reverse(s.stops)
	return s
}
