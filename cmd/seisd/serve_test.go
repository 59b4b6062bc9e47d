package main

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"fmt"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"seisd/internal/apitest"
	"seisd/internal/refdata"
	"seisd/internal/store"
)

type runAnswer struct {
	Run, State string
	Delays     []store.Delay
}

func (r runAnswer) accepted() map[string]float64 {
	delays := make(map[string]float64)
	for _, row := range r.Delays {
		if row.Accepted {
			delays[row.ID] = *row.DelayS
		}
	}
	return delays
}

func (p *process) awaitRecords(count int) {
	type answer struct{ Channels []store.Channel }
	apitest.Await(p.Client, "/v1/channels?limit=10000", func(a answer) bool {
		total := 0
		for _, channel := range a.Channels {
			total += int(channel.Records)
		}
		return total == count
	})
}

func TestARealEventFromShuffledRecordsToDelaysAndThroughARestart(t *testing.T) {
	const fiji = "fiji-2011-western-us"
	records := slices.Collect(slices.Chunk(refdata.Read(t, "array", fiji, "waveforms.mseed"), 512))
	distinct, rng := len(records), rand.New(rand.NewPCG(1, 2))
	for range distinct / 5 {
		records = append(records, records[rng.IntN(distinct)])
	}
	rng.Shuffle(len(records), func(i, j int) { records[i], records[j] = records[j], records[i] })

	data := t.TempDir()
	daemon := serve(t, data, nil)
	daemon.Publish("seis.event", refdata.Read(t, "array", fiji, "event.xml"))
	for i := 0; len(records) > 0; i++ {
		n := min(1+rng.IntN(60), len(records))
		daemon.Publish("seis.waveform.shuffled", slices.Concat(records[:n]...))
		if records = records[n:]; i == 100 { // what was acknowledged outlasts a crash
			daemon.end(syscall.SIGKILL)
			daemon = serve(t, data, nil)
		}
	}
	daemon.awaitRecords(distinct)
	daemon.Publish("seis.station", refdata.Read(t, "array", fiji, "stations.xml"))

	event, reference := "/v1/events/"+fiji, refdata.Rows(t, "array", fiji, "reference.csv")
	low := apitest.Await(daemon.Client, event+"/delays", func(r runAnswer) bool { return r.State == store.Done })
	refdata.CompareDelays(t, low.accepted(), reference, "lf", 0.05, 0.1)
	high := apitest.Get[runAnswer](daemon.Client, event+"/delays?band=0.5,2")
	refdata.CompareDelays(t, high.accepted(), reference, "hf", 0.05, 0.1)

	served := daemon.Do(http.MethodGet, event+"/delays?band=0.5,2&format=csv", "").Body
	file := func(name string) string { return refdata.Path(t, "array", fiji, name) }
	if printed, errs, _ := seisd(t, "align", "--event", file("event.xml"), "--stations", file("stations.xml"), file("waveforms.mseed")); printed != string(served) {
		t.Errorf("the daemon and the command differ:\n%.500s\n%.500s\n%s", served, printed, errs)
	}

	job := apitest.Call[apitest.Job](daemon.Client, http.MethodPost, event+"/reprocess", `{"band":[0.5,2],"window":[-3,7],"method":"mccc"}`)
	daemon.AwaitJob(job.ID, store.Done)
	again := apitest.Get[runAnswer](daemon.Client, event+"/delays?band=0.5,2")
	refdata.CompareDelays(t, again.accepted(), reference, "hf", 0.05, 0.1)
	if again.Run != job.ID {
		t.Errorf("the newest run is %s, want %s", again.Run, job.ID)
	}

	runs := daemon.Do(http.MethodGet, event+"/runs", "").Body
	if status := daemon.end(syscall.SIGTERM); status != 0 {
		t.Errorf("exit status %d after SIGTERM", status)
	}
	daemon = serve(t, data, nil)
	daemon.awaitRecords(distinct)
	for _, run := range []runAnswer{low, high, again} {
		if got := apitest.Get[runAnswer](daemon.Client, event+"/delays?run="+run.Run); !reflect.DeepEqual(got, run) {
			t.Errorf("run %s differs after the restart", run.Run)
		}
	}
	if got := daemon.Do(http.MethodGet, event+"/runs", "").Body; !bytes.Equal(got, runs) || bytes.Count(got, []byte(`"automatic"`)) != 3 {
		t.Errorf("runs after the restart: %s", got)
	}
}

func TestPublishSendsFoldersGzipAndSAC(t *testing.T) {
	daemon, folder := serve(t, t.TempDir(), nil, "--quiet-s", "0.5"), t.TempDir()
	var packed bytes.Buffer
	zip := gzip.NewWriter(&packed)
	_, _ = zip.Write(refdata.Read(t, "array", "fiji-2011-western-us", "event.txt"))
	_ = zip.Close()
	writeFile(t, filepath.Join(folder, "event"), packed.Bytes())
	notes := writeFile(t, filepath.Join(folder, "notes.txt"), []byte("Nothing to see.\n"))

	_, errs, status := seisd(t, "publish", "--nats", daemon.NATSURL, refdata.Path(t, "array", "fiji-2011-western-us", "sac"), folder)
	if status != 0 || !strings.Contains(errs, "left out "+notes) || !strings.Contains(errs, "station epochs 5, events 1") {
		t.Errorf("status %d: %s", status, errs)
	}
	apitest.Await(daemon.Client, "/v1/events/fiji-2011-western-us/delays?band=0.5,2", func(r runAnswer) bool { return len(r.accepted()) == 4 })

	for want, args := range map[string][]string{
		"notes.txt: not a miniSEED": {notes},
		"no stream takes other.":    {"--prefix", "other", folder},
	} {
		if _, errs, status := seisd(t, append([]string{"publish", "--nats", daemon.NATSURL}, args...)...); status != 1 || !strings.Contains(errs, want) {
			t.Errorf("status %d: %s; want %q", status, errs, want)
		}
	}
}

func TestAFlagBeatsTheEnvironmentWhichBeatsTheFile(t *testing.T) {
	config := writeFile(t, filepath.Join(t.TempDir(), "c.toml"), []byte("prefix = 'file'\nmin_magnitude = 7\nmax_depth_km = 10\nmin_depth_km = 1\n"))
	daemon := serve(t, t.TempDir(), []string{"SEISD_MAX_DEPTH_KM=20", "SEISD_MIN_DEPTH_KM=2"}, "--config", config, "--min-depth-km", "3")
	daemon.Publish("file.event", []byte("id,time,latitude,longitude,depth_km,magnitude\na,2020-01-01T01:00:00,0,0,5,6\nb,2020-01-02T01:00:00,0,0,50,8\n"))
	for id, want := range map[string]string{"a": "magnitude 6 is below 7", "b": "depth 50 is outside 3 to 20 km"} {
		if got := apitest.Await(daemon.Client, "/v1/events/"+id, func(e store.Event) bool { return e.State == store.Skipped }); got.Reason != want {
			t.Errorf("reason %q, want %q", got.Reason, want)
		}
	}
}

func TestSystemdHearsOfStartHealthAndStop(t *testing.T) {
	folder, err := os.MkdirTemp("", "notify") // a socket's path must be short
	if err != nil {
		t.Fatal(err)
	}
	defer os.RemoveAll(folder)
	socket, err := net.ListenPacket("unixgram", filepath.Join(folder, "s"))
	if err != nil {
		t.Fatal(err)
	}
	defer socket.Close()
	_ = socket.SetDeadline(time.Now().Add(time.Minute))
	expect := func(want string) {
		for notice := make([]byte, 1000); !bytes.HasPrefix(notice, []byte(want)); {
			if _, _, err := socket.ReadFrom(notice); err != nil {
				t.Fatalf("waiting for %s: %v", want, err)
			}
		}
	}
	daemon := serve(t, t.TempDir(), []string{"NOTIFY_SOCKET=" + socket.LocalAddr().String(), "WATCHDOG_USEC=900000"})
	expect("READY=1")
	expect("WATCHDOG=1")
	_ = daemon.command.Process.Signal(syscall.SIGTERM)
	expect("STOPPING=1")
}

func TestExitStatusAndMessageOfWrongUse(t *testing.T) {
	unknownKey := writeFile(t, filepath.Join(t.TempDir(), "c.toml"), []byte("colour = 1\n"))
	for _, c := range []struct {
		args   string
		status int
		want   string
	}{
		{"", 2, "Usage"},
		{"nonsense", 2, "nonsense"},
		{"align --band 2,1 x", 2, "--band: 2 to 1 Hz"},
		{"align --window -3,-7 x", 2, "--window: -3 to -7 s"},
		{"align --window=-3,-7 x", 2, "--window: -3 to -7 s"},
		{"align --max-lag NaN x", 2, "--max-lag"},
		{"align absent.mseed", 1, "absent.mseed"},
		{"serve --workers 999", 2, "--workers"},
		{"serve --config " + unknownKey, 1, "c.toml:1: unknown key colour"},
	} {
		if stdout, stderr, status := seisd(t, strings.Fields(c.args)...); status != c.status || stdout != "" || !strings.Contains(stderr, c.want) {
			t.Errorf("seisd %s: status %d, %q; want %d, %q", c.args, status, stderr, c.status, c.want)
		}
	}
}

func TestTheDemoMeasuresItsTrueDelaysAndItsURLsAnswer(t *testing.T) {
	demo := exec.CommandContext(t.Context(), binary, "demo", "--http", "127.0.0.1:0", "--nats-listen", "127.0.0.1:0")
	demo.Stderr, demo.Env = t.Output(), append(os.Environ(), "TMPDIR="+t.TempDir())
	stdout, err := demo.StdoutPipe()
	if err == nil {
		err = demo.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	var printed strings.Builder
	for lines := bufio.NewScanner(stdout); !strings.Contains(printed.String(), "Ctrl-C") && lines.Scan(); {
		fmt.Fprintln(&printed, lines.Text())
	}
	text := printed.String()
	differences := regexp.MustCompile(`rms difference(.*)`).FindStringSubmatch(text)
	if !strings.Contains(text, "These data are synthetic") || strings.Contains(text, "rejected") || differences == nil {
		t.Fatal(text)
	}
	for _, field := range strings.Fields(differences[1]) {
		if rmsS, err := strconv.ParseFloat(field, 64); err != nil || rmsS > 0.03 {
			t.Errorf("the delays differ from the true ones by %s s rms", field)
		}
	}
	urls := regexp.MustCompile(`(?m)^ +(?:curl (?:-s )?'?)?(http://[^' \n]+)`).FindAllStringSubmatch(text, -1)
	for _, url := range urls {
		if got := (&apitest.Client{T: t}).Do(http.MethodGet, url[1], ""); got.Status != http.StatusOK {
			t.Errorf("%s: %d %s", url[1], got.Status, got.Body)
		}
	}
	_ = demo.Process.Signal(os.Interrupt)
	if err := demo.Wait(); err != nil || len(urls) < 3 {
		t.Errorf("%d URLs, ending with %v", len(urls), err)
	}
}
