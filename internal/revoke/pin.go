package revoke

import (
	"cmp"
	"context"
	"slices"
	"time"

	"revoker/internal/mark"
	"revoker/secrets"
)

// PinOf returns the versions that have the secret's stages.
func PinOf(s secrets.Secret) Pin {
	return Pin{s.Version(secrets.Current), s.Version(secrets.Previous), s.Version(secrets.Pending)}
}

// pin settles which versions the request is about, and reads them. It reports false if a newer value supersedes the request.
func (e *Engine) pin(ctx context.Context, req *Request, t *target) (bool, error) {
	now := PinOf(t.Secret)
	first := req.Pin == Pin{}
	if req.Named == nil && t.repeatsAnOlder(req, cmp.Or(req.Pin.Current, now.Current)) {
		return false, nil
	}
	if err := e.load(ctx, t, append(t.labelled(), req.Pin.Current, req.Pin.Previous, req.Pin.Pending)...); err != nil {
		if first && !req.retried { // what was described is what the request is about
			req.Pin = now
		}
		return false, err
	}
	if !t.has(now.Pending) || now.Pending == now.Current {
		now.Pending = ""
	}

	switch begun := mark.Expired(t.Secret, req.Due); {
	case !req.Due.IsZero() && begun.Version != "" && begun.Version != req.Pin.Current:
		req.Pin = Pin{Current: begun.Version} // another sweep's job got there first
		return true, e.load(ctx, t, begun.Version)
	case !req.Due.IsZero() && begun.Version == "" && req.Named == nil && t.current().Created.Before(req.Arrived.Add(-time.Second)):
		req.Pin = now // the sweep's listing may lag, so the value that was current at the sweep counts
	case first && storedSince(t.current().Created, req.Arrived):
		if older, err := e.rotatedSince(ctx, req, t); err != nil || !older {
			return false, err
		}
		fallthrough
	case first:
		req.Pin = now
	}
	return req.Pin.Current == "" || t.has(req.Pin.Current), nil
}

// storedSince reports whether a value was stored after a request arrived. A time still to come shows only that the clocks differ.
func storedSince(created, arrived time.Time) bool {
	return created.After(arrived) && !created.After(time.Now())
}

// repeatsAnOlder reports whether the webhook-id came before, about a value that version replaced by hand.
func (t *target) repeatsAnOlder(req *Request, version string) bool {
	about := mark.Delivered(t.Secret, req.Delivery)
	if req.Delivery == "" || about == "" {
		return false
	}
	line := mark.ReadLineage(t.Secret).Ancestry(version)
	if req.Previous { // after a rotation it would mean other tokens
		line = line[:1]
	}
	return !slices.Contains(line, about)
}

// rotatedSince reports whether the current value came by rotation alone from one that is older than the request.
// Then it holds the same installation, which must not escape.
func (e *Engine) rotatedSince(ctx context.Context, req *Request, t *target) (bool, error) {
	line := mark.ReadLineage(t.Secret).Ancestry(t.Version(secrets.Current))
	if len(line) == 1 || req.Previous {
		return false, nil
	}
	versions, err := e.Store.Versions(ctx, t.ARN)
	for version, created := range versions {
		if slices.Contains(line, mark.Short(version)) && !created.After(req.Arrived) {
			return true, nil
		}
	}
	return false, err
}
