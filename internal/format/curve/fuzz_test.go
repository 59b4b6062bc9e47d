package curve

import (
	"encoding/json"
	"slices"
	"testing"
)

func FuzzRead(f *testing.F) {
	for _, seed := range []string{
		"period_s,group_km_s,sigma_km_s\n10,2.9,0.05\n20,3.1,\n",
		"Frequency (Hz);Velocity (m/s);Type;Wave;Mode\n0,1;2900;U;love;1\n",
		"SURF96 R U X 0 10 2.9 0.05\nSURF96 L C T 1 20 4.1 0\nSURF96 R G X 0 5 1 1\n",
		`{"wave":"love","curve":[{"period_s":10,"phase_km_s":3.2,"group_km_s":null}]}`,
		`{"tables":{"period_s":[10,20],"group_km_s":[2.9,"3,1"],"sigma":0.1}}`,
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		read, err := Read("f", data)
		if err != nil {
			return
		}
		for _, o := range read.Observations {
			if err := o.Check(); err != nil {
				t.Errorf("%+v was read: %v", o, err)
			}
		}
		text, err := json.Marshal(read)
		if err != nil {
			t.Fatal(err)
		}
		if again, err := Read("f", text); !slices.Equal(again.Observations, read.Observations) {
			t.Errorf("%s came back as %+v, %v", text, again, err)
		}
	})
}
