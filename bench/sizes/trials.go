//go:build linux

package main

import (
	"fmt"
	"math"
)

// A trial is one analysis and the quantity of its input that grows.
type trial struct {
	kind  string
	size  string // has %s for the quantity
	usual int
	// prepare writes the inputs and returns the command's arguments.
	prepare func(w *workspace, n int) string
}

const (
	anomaly     = "--flat --anomaly 0.12,170,250,50,20,75"
	prismHeader = "x1_km,x2_km,y1_km,y2_km,z1_km,z2_km,density_kg_m3"
	crust       = "thickness_km,vp_km_s,vs_km_s,density_g_cm3\n8,5.5,3.2,2.5\n12,6.1,3.5,2.7\n18,6.7,3.9,2.9\n0,8,4.5,3.3\n"
	mohoFlags   = "gz.csv --region 0,120,0,150 --reference-depth 34 --min-depth 34 --max-depth 60 --contrast=-450 --noise 2.5"
)

var trials = []trial{
	{"inspect", "%s hours at 100 Hz", 24, func(w *workspace, n int) string { return w.continuous(n) }},
	{"inspect", "%s events in a table", 20_000, func(w *workspace, n int) string {
		w.table("events.csv", "id,time,latitude,longitude,depth,mag", n, func(i int) string {
			return fmt.Sprintf("e%d,2020-01-%02dT10:%02d:00Z,%.3f,%.3f,%.1f,5.1", i, 1+i%28, i%60, 80*spread(i, 2), 170*spread(i, 3), 600*spread(i, 5))
		})
		return "events.csv"
	}},
	{"traveltime", "%s points, 25 to a depth", 10_000, func(w *workspace, n int) string {
		w.table("points.csv", "depth_km,distance_deg", n, func(i int) string { return fmt.Sprintf("%.2f,%.3f", 600*spread(i/25, 2), 30+60*spread(i, 3)) })
		return "--points points.csv"
	}},
	{"align", "%s channels", 200, (*workspace).array},
	{"beam", "%s channels", 25, (*workspace).array},
	{"dispersion forward", "%s layers, 100 periods", 50, func(w *workspace, n int) string {
		w.table("model.csv", "thickness_km,vp_km_s,vs_km_s,density_g_cm3", n, func(i int) string {
			vs := 3 + 1.8*float64(i)/float64(n)
			return fmt.Sprintf("%g,%.4f,%.4f,%.4f", 200/float64(n), 1.75*vs, vs, 0.56*vs+0.77)
		})
		return "model.csv --period-range 5,100,100"
	}},
	{"dispersion measure", "%s records of a path", 10, (*workspace).surfaceWaves},
	{"dispersion invert", "%s periods, 7 unknowns", 20, func(w *workspace, n int) string {
		w.write("model.csv", []byte(crust))
		w.seisd("curve.csv", fmt.Sprint("dispersion forward model.csv --period-range 5,45,", n))
		return "curve.csv --sigma 0.02 --thickness 2:15,5:20,10:35 --vs 2.8:3.6,3.2:3.9,3.5:4.2,4.2:5"
	}},
	{"raytrace delays", "%s waves, 25 stations", 3, func(w *workspace, n int) string { return w.planeWaves(n, 25) }},
	{"raytrace times", "%s nodes in 3-D", 500_000, func(w *workspace, n int) string {
		w.table("points.csv", "x_km,y_km", 100, func(i int) string { return fmt.Sprintf("%.1f,%.1f", 200*spread(i, 2), 200*spread(i, 3)) })
		return fmt.Sprintf("%s --strike-width 50 --source 100,100,300 --points points.csv --spacing %.3f", anomaly, math.Cbrt(3.2e7/float64(n)))
	}},
	{"raytrace rays", "%s stations, 3 waves", 25, func(w *workspace, n int) string { return w.planeWaves(3, n) }},
	{"wave2d delays", "%s waves, 25 stations", 3, func(w *workspace, n int) string { return w.planeWaves(n, 25) }},
	{"wave2d simulate", "%s nodes in 1,000 km², set by the band", 40, func(_ *workspace, n int) string {
		top := 0.2 * math.Sqrt(float64(n)/40)
		return fmt.Sprintf("%s --ray-param 0.0725 --band %.3f,%.3f", anomaly, top/2, top)
	}},
	{"wave2d search", "%s delays of 3 waves", 75, func(w *workspace, n int) string {
		w.seisd("delays.csv", "wave2d delays "+w.planeWaves(3, n/3))
		return "--flat delays.csv"
	}},
	{"gravity prisms", "%s prisms, 10,000 stations", 1000, func(w *workspace, n int) string {
		w.table("prisms.csv", prismHeader, n, func(i int) string {
			x, y, z := 100*spread(i, 2), 100*spread(i, 3), 1+20*spread(i, 5)
			return fmt.Sprintf("%.3f,%.3f,%.3f,%.3f,%.3f,%.3f,200", x, x+1, y, y+1, z, z+1)
		})
		return "prisms.csv --grid 0,99,0,99,1"
	}},
	{"gravity polygons", "%s vertices, 10,000 stations", 1000, func(w *workspace, n int) string {
		w.table("polygon.txt", "> 300", n, func(i int) string {
			sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(n))
			return fmt.Sprintf("%.6f %.6f", 50+20*cos, 10+5*sin)
		})
		return "polygon.txt --profile 0.01,100,0.01"
	}},
	{"gravity continue", "%s nodes", 250_000, func(w *workspace, n int) string { return w.rootGravity(n) + " --height 15" }},
	{"gravity separate", "%s nodes", 250_000, func(w *workspace, n int) string { return w.rootGravity(n) + " --depth 15" }},
	{"gravity reduce", "%s stations, as many nodes", 10_000, func(w *workspace, n int) string {
		w.table("stations.csv", "lon_deg,lat_deg,height_m,gravity_mgal", n, func(i int) string {
			heightM := 2000 * spread(i, 5)
			return fmt.Sprintf("%.5f,%.5f,%.1f,%.2f", 120+2*spread(i, 2), 23+2*spread(i, 3), heightM, 978820+130*spread(i, 3)-0.2*heightM)
		})
		return fmt.Sprintf("stations.csv --spacing %.5f", 2/math.Sqrt(float64(n)))
	}},
	{"gravity moho", "%s columns, 550 stations", 4500, func(w *workspace, n int) string {
		w.rootGravity(500)
		return fmt.Sprintf("%s --cell %.3f", mohoFlags, math.Sqrt(120*150/float64(n)))
	}},
	{"gravity moho", "%s stations, 4,500 columns", 500, func(w *workspace, n int) string {
		w.rootGravity(n)
		return mohoFlags + " --cell 2"
	}},
	{"gravity bodies", "%s stations, 1,323 cells", 500, func(w *workspace, n int) string {
		w.write("pyramid.csv", []byte(prismHeader+"\n8,13,8,13,1,2,1000\n9,12,9,12,2,3,1000\n10,11,10,11,3,4,1000\n"))
		w.seisd("gz.csv", fmt.Sprintf("gravity prisms pyramid.csv --add-noise 0.2 --grid 0,21,0,21,%.4f", 21/math.Sqrt(float64(n))))
		return "gz.csv --region 0,21,0,21 --cell 1 --min-depth 1 --max-depth 4 --contrast 1000 --noise 0.2"
	}},
	{"gravity velocity", "%s blocks", 68_000, func(w *workspace, n int) string {
		w.table("vp.csv", "x_km,y_km,depth_km,vp_km_s", 13*16*12, func(i int) string {
			x, y, z := float64(i%13*10), float64(i/13%16*10), float64(i/13/16*10)
			return fmt.Sprintf("%g,%g,%g,%.3f", x, y, z, 5+0.028*z+0.2*math.Sin(x/20)*math.Cos(y/30))
		})
		return fmt.Sprintf("vp.csv --cell %.3f", math.Cbrt(120*150*102/float64(n)))
	}},
	{"gravity section", "%s stations, 7 unknowns", 120, func(w *workspace, n int) string {
		const section = "section left 0 right 30 top 0 bottom 6 reference 2600\n" +
			"block West\nbed Fill depth %g dip 0 density 2200 fixed\nbed Rock density 2600 fixed\nfault F x %g dip 60\n" +
			"block East\nbed Fill depth %g dip 0 density same\nbed Rock density same\n"
		w.write("true.section", fmt.Appendf(nil, section, 1.0, 14.0, 3.0))
		w.write("start.section", fmt.Appendf(nil, section, 1.5, 16.0, 2.0))
		w.seisd("profile.csv", fmt.Sprint("gravity section true.section --add-noise 0.2 --spacing ", 30/float64(n)))
		return "start.section profile.csv --noise 0.2 --start ga"
	}},
}

// spread is the i-th of Halton's evenly scattered numbers from 0 to 1. Each prime base gives another series.
func spread(i, base int) (x float64) {
	for weight := 1 / float64(base); i > 0; i, weight = i/base, weight/float64(base) {
		x += weight * float64(i%base)
	}
	return x
}

func (w *workspace) planeWaves(waves, stations int) string {
	w.table("points.csv", "ray_param_s_per_km,x_km", waves*stations, func(i int) string {
		return fmt.Sprintf("%.4f,%.3f", 0.005+0.0675*float64(i/stations)/float64(waves-1), 140*float64(i%stations)/float64(stations-1))
	})
	return anomaly + " --points points.csv"
}

// rootGravity writes the noisy gravity of a crustal root on a grid of about that many nodes.
func (w *workspace) rootGravity(nodes int) string {
	w.write("root.csv", []byte(prismHeader+"\n20,90,20,130,34,40,-450\n35,75,35,115,40,47,-450\n45,65,55,95,47,54,-450\n"))
	w.seisd("gz.csv", fmt.Sprintf("gravity prisms root.csv --add-noise 2.5 --grid 0,120,0,150,%.4f", math.Sqrt(120*150/float64(nodes))))
	return "gz.csv"
}
