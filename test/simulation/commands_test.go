package simulation

import (
	"bytes"
	"context"
	"encoding/json"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"

	"revoker/internal/cli"
	"revoker/internal/trial"
)

// command is a person at the command line, whose settings may not be the stack's.
func (w *world) command(name string, dice *rand.Rand) {
	set := w.deployed()
	if dice.IntN(2) == 0 {
		set = set.changed(dice)
	}
	switch kind := pick(dice, "whole", "whole", "whole", "previous", "user", "token", "show", "verify"); kind {
	case "show":
		w.run(name, set, "show", w.targetID(), "--check")
	case "verify":
		w.run(name, set, "verify")
	default:
		w.revokeByHand(name, set, kind, w.someToken(dice))
	}
}

// revokeByHand checks promise 1 for the command line: the exit code is 0 only if every token asked for is dead.
func (w *world) revokeByHand(name string, set settings, kind, leaked string) {
	args := map[string][]string{
		"whole":    {"revoke", w.targetID()},
		"previous": {"revoke", w.targetID(), "--previous"},
		"user":     {"revoke", "--user", ownerOf(leaked)},
		"token":    {"leak"},
	}[kind]
	ctx, p := w.start(name, set)
	p.request = &request{id: name, kind: kind, leaked: leaked, by: p}
	code, results := w.execute(ctx, p, leaked, append(args, "--yes"))

	defer w.lock()()
	if kind == "user" { // it is about the tokens that it finds, whenever they were stored
		w.allow(w.tokensOf(ownerOf(leaked)))
		if w.wasUnlisted(w.site) {
			return
		}
		p.request.about = only(p.request.about, func(token string) bool {
			isOutOfReach := token == w.loneToken && w.wasUnlisted(w.loneSite)
			return !w.isSaidToHaveNoOwner(token, p) && !isOutOfReach
		})
	}
	if code == 0 && !p.crashed {
		w.allDead(p.request, p, results, "when the command exited with 0")
	}
}

// verifyAndShow checks that a status tag does not outlast the answer "live". Nothing else may run meanwhile.
func (w *world) verifyAndShow(name string, set settings) {
	ctx, p := w.start(name, set)
	if code, _ := w.execute(ctx, p, "", []string{"verify"}); code != 0 {
		return
	}
	for _, shown := range w.run(name+" show", set, "show", w.targetID()) {
		if !shown.Deleted && (shown.Status == "revoked" || shown.Status == "dead") {
			unlock := w.lock()
			w.mustBeDead(only(w.tokensIn(w.site.Value(target, "AWSCURRENT")), w.wasShownLiveTo(p)), p, "after verify left the status "+shown.Status)
			unlock()
		}
	}
}

func (w *world) run(name string, set settings, args ...string) []result {
	ctx, p := w.start(name, set)
	_, results := w.execute(ctx, p, "", args)
	return results
}

// execute runs the real command line as one process, and judges what it prints.
func (w *world) execute(ctx context.Context, p *process, stdin string, args []string) (code int, results []result) {
	defer p.kill()
	unlock := w.lock()
	w.everTrusted = w.everTrusted || p.settings.trust
	w.note("%s runs %v with %+v", p.name, args, p.settings)
	unlock()

	env := trial.Env("http://" + trial.Address)
	maps.Copy(env, p.settings.variables())
	p.forgotStack = args[0] == "leak" && w.dice(p.name, "forgets").IntN(2) == 0
	if !p.forgotStack {
		maps.Copy(env, w.placeSettings)
	}
	p.hasNoTable = args[0] != "protect" && !p.forgotStack && w.dice(p.name, "table").IntN(4) == 0
	if p.hasNoTable { // then it reads every place itself
		delete(env, "REVOKER_TABLE")
	}
	config := trial.AWS(env["AWS_ENDPOINT_URL"], w.Sandbox)
	var stdout, stderr bytes.Buffer
	code = cli.Run(ctx, cli.Process{
		Version: "simulated", Args: append(slices.Clip(args), "--json"), Getenv: func(name string) string { return env[name] },
		Stdin: strings.NewReader(stdin), Stdout: &stdout, Stderr: &stderr, AWS: &config, Transport: w.Sandbox,
	})

	defer w.lock()()
	printed := stdout.String() + stderr.String()
	w.terminal += printed
	p.printed = printed
	w.note("%s exits with %d: %s", p.name, code, printed)
	if p.mustWarn && !strings.Contains(printed, "a stack may have been missed") {
		w.fail("3: %s revoked a token that the stack protects, and its search for stacks had not failed", p.name)
	}
	w.end(p, printed)
	if p.crashed {
		return code, nil
	}
	if code == 2 || strings.Contains(printed, "internal error") {
		w.fail("the command %v did not run: %s", args, &stderr)
	}
	for line := range bytes.Lines(stdout.Bytes()) {
		var r result
		if err := json.Unmarshal(line, &r); err != nil {
			w.fail("the command %v printed a line that is not JSON: %s", args, line)
		}
		w.judge(r, p, "when `"+args[0]+"` printed it")
		results = append(results, r)
	}
	return code, results
}
