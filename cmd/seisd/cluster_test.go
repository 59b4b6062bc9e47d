package main

import (
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// natsNodeVariable names a configuration file, and makes the test binary a NATS server.
const natsNodeVariable = "SEISD_TEST_NATS_NODE"

func runNATSNode(config string) {
	options, err := server.ProcessConfigFile(config)
	if err != nil {
		panic(err)
	}
	node, err := server.NewServer(options)
	if err != nil {
		panic(err)
	}
	node.Start()
	_, _ = io.Copy(io.Discard, os.Stdin) // until the test has gone, however it went
	os.Exit(0)
}

// A cluster is three NATS servers, each a process.
type cluster struct {
	url   string
	nodes map[string]*exec.Cmd // by server name
	js    jetstream.JetStream
}

func freeAddresses(t *testing.T, count int) (addresses []string) {
	for range count {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		defer listener.Close()
		addresses = append(addresses, listener.Addr().String())
	}
	return addresses
}

func startCluster(t *testing.T) *cluster {
	addresses := freeAddresses(t, 6)
	clients, routes := addresses[:3], addresses[3:]
	c := &cluster{url: "nats://" + strings.Join(clients, ",nats://"), nodes: make(map[string]*exec.Cmd)}
	for i := range clients {
		name, folder := fmt.Sprint("node", i), t.TempDir()
		config := fmt.Sprintf("server_name: %s\nlisten: %q\njetstream {store_dir: %q}\ncluster {name: test, listen: %q, routes: [\"nats://%s\"]}\n",
			name, clients[i], folder, routes[i], strings.Join(routes, `", "nats://`))
		node := exec.Command(os.Args[0])
		node.Env = append(os.Environ(), natsNodeVariable+"="+writeFile(t, filepath.Join(folder, "nats.conf"), []byte(config)))
		node.Stderr = os.Stderr
		_, err := node.StdinPipe()
		if err == nil {
			err = node.Start()
		}
		if err != nil {
			t.Fatal(err)
		}
		c.nodes[name] = node
		t.Cleanup(func() { c.kill(name) })
	}
	connection, err := nats.Connect(c.url, nats.RetryOnFailedConnect(true), nats.MaxReconnects(-1), nats.ReconnectWait(100*time.Millisecond))
	if err == nil {
		t.Cleanup(connection.Close)
		c.js, err = jetstream.New(connection, jetstream.WithDefaultTimeout(2*time.Second))
	}
	if err != nil {
		t.Fatal(err)
	}
	insist(t, func() error { // until all three can hold a stream
		_, err := c.js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "probe", Replicas: 3})
		return err
	})
	return c
}

func (c *cluster) kill(name string) {
	_ = c.nodes[name].Process.Kill() // it may be dead already
	_ = c.nodes[name].Wait()
}

// insist repeats what may fail while the cluster has no leader.
func insist(t *testing.T, try func() error) {
	t.Helper()
	for giveUp := time.Now().Add(2 * time.Minute); ; time.Sleep(100 * time.Millisecond) {
		if err := try(); err == nil {
			return
		} else if time.Now().After(giveUp) {
			t.Fatal(err)
		}
	}
}

// leader returns the node that leads a stream, which must be on all three.
func (c *cluster) leader(t *testing.T, stream string) string {
	found, err := c.js.Stream(t.Context(), stream)
	if err != nil {
		t.Fatal(err)
	}
	if replicas := found.CachedInfo().Config.Replicas; replicas != 3 {
		t.Errorf("stream %s has %d replicas", stream, replicas)
	}
	return found.CachedInfo().Cluster.Leader
}
