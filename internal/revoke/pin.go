package revoke

import (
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
	if req.Pin == (Pin{}) {
		req.Pin = PinOf(t.Secret)
	}
	begun := mark.Expired(t.Secret, req.Due).Version
	if err := e.load(ctx, t, append(t.labelled(), req.Pin.Current, req.Pin.Previous, req.Pin.Pending, begun)...); err != nil {
		return false, err
	}
	switch {
	case req.Named != nil, len(req.Only) > 0: // its tokens are known, whenever they were stored
	case begun != "" && begun != req.Pin.Current: // another sweep's job got there first
		req.Pin = Pin{Current: begun}
	case !req.Due.IsZero() && begun == "" && t.current().Created.Before(req.Arrived.Add(-time.Second)):
		req.Pin = PinOf(t.Secret) // the sweep's listing may have lagged
	case t.repeatsAnOlder(req):
		return false, nil
	case storedSince(t.values[req.Pin.Current].Created, req.Arrived):
		if rotated, err := e.rotatedSince(ctx, req, t); err != nil || !rotated {
			return false, err
		}
	}
	if !t.has(req.Pin.Pending) || storedSince(t.values[req.Pin.Pending].Created, req.Arrived) {
		req.Pin.Pending = ""
	}
	return req.Pin.Current == "" || t.has(req.Pin.Current), nil
}

// storedSince reports whether a value was stored after a request arrived. A time still to come shows only that the clocks differ.
func storedSince(created, arrived time.Time) bool {
	return created.After(arrived) && !created.After(time.Now())
}

// repeatsAnOlder reports whether the webhook-id came before, about a value that has since been replaced by hand.
func (t *target) repeatsAnOlder(req *Request) bool {
	about := mark.Delivered(t.Secret, req.Delivery)
	if req.Delivery == "" || about == "" {
		return false
	}
	line := mark.ReadLineage(t.Secret).Ancestry(req.Pin.Current)
	if req.Previous { // after a rotation it would mean other tokens
		line = line[:1]
	}
	return !slices.Contains(line, about)
}

// rotatedSince reports whether the pinned value came by rotation alone from one that is older than the request.
// Then it holds the same installation, which must not escape.
func (e *Engine) rotatedSince(ctx context.Context, req *Request, t *target) (bool, error) {
	line := mark.ReadLineage(t.Secret).Ancestry(req.Pin.Current)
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
