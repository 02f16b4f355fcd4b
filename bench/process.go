package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"strings"
	"sync"
	"time"

	"revoker/internal/trial"
)

// A process is one function behind Lambda's runtime API.
type process struct {
	command        *exec.Cmd
	runtime        *httptest.Server
	started, ready time.Time
	once           sync.Once
	events         chan []byte
	answers        chan answer
}

type answer struct {
	body []byte
	err  error
}

func launch(command []string, env map[string]string, more ...string) *process {
	p := &process{command: exec.Command(command[0], command[1:]...), events: make(chan []byte), answers: make(chan answer, 1)}
	p.runtime = httptest.NewServer(p)
	p.command.Env, p.command.Stderr = append([]string{"AWS_LAMBDA_RUNTIME_API=" + p.runtime.Listener.Addr().String()}, more...), os.Stderr
	for name, value := range env {
		p.command.Env = append(p.command.Env, name+"="+value)
	}
	p.started = time.Now()
	must(0, p.command.Start())
	return p
}

func (p *process) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if !strings.HasSuffix(r.URL.Path, "/next") {
		a := answer{body: must(io.ReadAll(r.Body))}
		if strings.HasSuffix(r.URL.Path, "/error") {
			a.err = errors.New(string(a.body))
		}
		w.WriteHeader(http.StatusAccepted)
		p.answers <- a
		return
	}
	p.once.Do(func() { p.ready = time.Now() })
	select {
	case event := <-p.events:
		w.Header().Set("Lambda-Runtime-Aws-Request-Id", fmt.Sprint(time.Now().UnixNano()))
		w.Header().Set("Lambda-Runtime-Deadline-Ms", fmt.Sprint(time.Now().Add(trial.Timeout).UnixMilli()))
		_, _ = w.Write(event)
	case <-r.Context().Done():
	}
}

// invoke is a sandbox.Function.
func (p *process) invoke(_ context.Context, event []byte) ([]byte, error) {
	limit := time.After(trial.Timeout)
	for send := p.events; ; send = nil {
		select {
		case send <- event:
		case a := <-p.answers:
			return a.body, a.err
		case <-limit:
			return nil, errors.New("the function did not answer")
		}
	}
}

// expect panics unless the answer has the text, so that no failure is timed as a success.
func (p *process) expect(event []byte, text string) {
	body := must(p.invoke(context.Background(), event))
	if !strings.Contains(string(body), text) {
		panic(fmt.Sprintf("got %.300s, want %s", body, text))
	}
}

// stop returns the peak of resident memory in MiB, and the processor time.
func (p *process) stop() (peak float64, cpu time.Duration) {
	_, status, _ := strings.Cut(string(must(os.ReadFile(fmt.Sprintf("/proc/%d/status", p.command.Process.Pid)))), "VmHWM:")
	must(fmt.Sscan(status, &peak))
	must(0, p.command.Process.Kill())
	_ = p.command.Wait() // it was killed
	p.runtime.Close()
	return peak / 1024, p.command.ProcessState.UserTime() + p.command.ProcessState.SystemTime()
}
