package rotate

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"revoker/internal/provider/slack"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
)

// resume carries on from a value that an earlier try stored, and may not have promoted or merged.
func (s *step) resume(ctx context.Context, value secret.Value) error {
	current := s.described.Version(secret.Current)
	isPending := s.described.Version(secret.Pending) == s.Version
	isSetAside := s.described.Version(setAside) == s.Version
	isWaiting := isPending || isSetAside
	if current == s.Version || !isWaiting {
		return nil
	}
	parentID, err := s.parentVersion(ctx)
	switch {
	case err != nil:
		return err
	case parentID == "" && !isPending: // an abandoned rotation, repeated long after
		return nil
	case parentID == "": // the current value may be one that a person has stored since
		return fmt.Errorf("the tag revoker:rotation does not say which value was renewed; "+
			"if it was the current one, run `aws secretsmanager "+
			"update-secret-version-stage --secret-id %s --version-stage AWSCURRENT --remove-from-version-id %s --move-to-version-id %s`",
			s.described.Name, current, s.Version)
	}
	parent, err := s.Store.ReadVersion(ctx, s.described.ARN, parentID)
	if err != nil {
		return err
	}
	k := &keeper{step: s, parent: parentID, value: value, stored: true}
	for _, old := range parent.Pairs() {
		if pair, renewed := value.Successor(old); renewed {
			fresh := slack.Pair{Access: pair.Token, Refresh: pair.Refresh, Expires: value.Created.Add(slack.Lifetime)}
			k.renewals = append(k.renewals, renewal{old.Refresh, fresh})
		}
	}
	return k.keep(ctx)
}

// parentVersion returns the version that this rotation renewed, or "" if that is not on record.
func (s *step) parentVersion(ctx context.Context) (string, error) {
	line := tags.ReadLineage(s.described).Ancestry(s.Version)
	if len(line) < 2 {
		return "", nil
	}
	versions, err := s.Store.Versions(ctx, s.described.ARN)
	if err != nil {
		return "", err
	}
	return tags.ByShort(slices.Collect(maps.Keys(versions)))[line[1]], nil
}
