// Package raytrace computes travel times and rays: through a spherically
// symmetric earth for the teleseismic phases, and by fast marching through
// gridded 2-D and 3-D models beneath an array.
//
// Lengths are in kilometres, times in seconds and angles in degrees. Depth is
// positive down from sea level on a sphere of radius 6371 km. No ellipticity
// correction is made.
package raytrace
