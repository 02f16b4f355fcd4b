package main

import (
	"bytes"
	"fmt"
	"log"
	"os"
	"os/exec"
	"strings"
	"time"
)

type timing struct {
	wall, cpu time.Duration
	peak      float64 // MiB
}

func (t timing) best(other timing) timing {
	if t.wall == 0 || other.wall < t.wall {
		return other
	}
	return t
}

// anyMatches stands for both of grep's exit codes that are no error.
const anyMatches = -1

// timeCommand panics unless the command exits with wantCode.
func timeCommand(env map[string]string, wantCode int, args ...string) (t timing) {
	command := exec.Command(args[0], args[1:]...)
	for name, value := range env {
		command.Env = append(command.Env, name+"="+value)
	}
	var out bytes.Buffer // not /dev/null, where grep stops at the first match
	command.Stdout, command.Stderr = &out, &out
	start, done := time.Now(), make(chan struct{})
	must(0, command.Start())
	go func() {
		_ = command.Wait() // its exit code is checked below
		close(done)
	}()
	// The peak that wait reports includes this program's own memory from before the exec, so /proc is watched.
	for watch := time.Tick(2 * time.Millisecond); t.wall == 0; {
		select {
		case <-watch:
			status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", command.Process.Pid)) // it may just have ended
			if _, peak, ok := strings.Cut(string(status), "VmHWM:"); ok {
				must(fmt.Sscan(peak, &t.peak))
			}
		case <-done:
			t.wall = time.Since(start)
		}
	}
	state := command.ProcessState
	code := state.ExitCode()
	grepWorked := wantCode == anyMatches && (code == 0 || code == 1)
	asWanted := grepWorked || state.Exited() && code == wantCode
	if !asWanted {
		log.Panicf("%s: %v\n%.1000s", command, state, &out)
	}
	return timing{t.wall, state.UserTime() + state.SystemTime(), t.peak / 1024}
}
