package simulation

import (
	"context"
	"fmt"
	"maps"

	"github.com/aws/aws-lambda-go/lambdacontext"

	"revoker/handler"
	"revoker/internal/trial"
)

// A deployment has the function's instances. As in Lambda, each takes one invocation at a time, and keeps its caches for the next.
// If two invocations shared one, they would wake at the same instant from a read that they share, and race for the next.
type deployment struct {
	variables map[string]string
	idle      []*handler.Handler
}

func newDeployment(variables ...map[string]string) *deployment {
	d := &deployment{variables: trial.Env("http://" + trial.Address)}
	for _, more := range variables {
		maps.Copy(d.variables, more)
	}
	return d
}

// takeInstance returns the instance that was used last, or else a cold one. It needs the lock.
func (w *world) takeInstance() (*handler.Handler, error) {
	d := w.deployment
	if last := len(d.idle) - 1; last >= 0 {
		instance := d.idle[last]
		d.idle = d.idle[:last]
		return instance, nil
	}
	return handler.New(handler.Config{
		AWS: trial.AWS(d.variables["AWS_ENDPOINT_URL"], w.Sandbox), Transport: w.Sandbox, Log: w.Trial,
		Getenv: func(name string) string { return d.variables[name] },
	})
}

// runInstance makes the process's invocation, and prints its answer or error. An instance that has crashed is not used again.
func (w *world) runInstance(ctx context.Context, p *process, event []byte) ([]byte, error) {
	unlock := w.lock()
	d := w.deployment
	instance, err := w.takeInstance()
	unlock()
	if err != nil {
		panic(err)
	}
	ctx, cancel := context.WithTimeout(ctx, trial.Timeout)
	defer cancel()
	answer, err := instance.Invoke(lambdacontext.NewContext(ctx, &lambdacontext.LambdaContext{AwsRequestID: w.NewID()}), event)
	if err != nil {
		fmt.Fprintln(w.Trial, "error:", err)
	} else {
		fmt.Fprintln(w.Trial, "answer:", string(answer))
	}
	defer w.lock()()
	if !p.crashed {
		d.idle = append(d.idle, instance)
	}
	return answer, err
}
