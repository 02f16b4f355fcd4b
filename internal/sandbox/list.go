package sandbox

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
)

func (c Secret) stagesOf(id string) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(c.Stages)), func(stage string) bool { return c.Stages[stage] != id })
}

// Described returns DescribeSecret's answer for this state. A fault can give it for a state that is out of date.
func (c Secret) Described() Reply { return ok(c.describe("VersionIdsToStages")) }

// describe is the entry of DescribeSecret and ListSecrets, which name the stages differently.
func (c Secret) describe(stagesField string) object {
	tags := []Tag{}
	for _, key := range slices.Sorted(maps.Keys(c.Tags)) {
		tags = append(tags, Tag{key, c.Tags[key]})
	}
	stages := map[string][]string{}
	for _, id := range c.Stages {
		stages[id] = c.stagesOf(id)
	}
	entry := object{
		"ARN": c.ARN, "Name": c.Name, "Tags": tags, stagesField: stages, "OwningService": c.Owner,
		"Description": c.Description, "LastAccessedDate": epoch(c.LastRead),
		"CreatedDate": epoch(c.Created), "DeletedDate": epoch(c.Deleted), "LastChangedDate": epoch(c.LastChanged),
		"RotationEnabled": c.Rotation.Enabled, "RotationLambdaARN": c.Rotation.Function, "LastRotatedDate": epoch(c.Rotation.Last),
	}
	if c.Rotation.Schedule != "" {
		entry["RotationRules"] = object{"ScheduleExpression": c.Rotation.Schedule}
	}
	elsewhere := strings.Replace(c.ARN, Account, "210987654321", 1)
	switch {
	case len(c.Replicas) > 0 && c.CrossAccount:
		entry["CrossAccountReplicas"] = []object{{"ReplicaSecretARN": elsewhere, "ReplicationStatus": "InSync"}}
	case len(c.Replicas) > 0:
		entry["PrimaryRegion"] = strings.Split(c.ARN, ":")[3]
		entry["ReplicationStatus"] = []object{{"Region": c.Replicas[0], "Status": "InSync"}}
	case c.Primary != "" && c.CrossAccount:
		entry["CrossAccountPrimary"] = object{"PrimarySecretARN": elsewhere, "ReplicationStatus": "InSync"}
	default:
		entry["PrimaryRegion"] = c.Primary
	}
	maps.DeleteFunc(entry, func(_ string, value any) bool { return value == nil || value == "" })
	return entry
}

func (p *Place) listSecrets(in Input) Reply {
	size := cmp.Or(in.MaxResults, 100)
	if size > 100 || slices.ContainsFunc(in.Filters, func(f Filter) bool { return len(f.Values) > 10 }) {
		return AWSError("ValidationException", "A page has 100 entries, and a filter 10 values.")
	}
	if slices.ContainsFunc(in.Filters, Filter.isMalformed) {
		return AWSError("ValidationException", "A filter takes no #.")
	}
	start, _ := strconv.Atoi(in.NextToken)
	entries := []object{}
	for i := max(start, 0); i < len(p.secrets); i++ {
		state, listed := p.listed(p.secrets[i])
		isHidden := !state.Deleted.IsZero() && !in.IncludePlannedDeletion
		if !listed || isHidden || slices.ContainsFunc(in.Filters, state.fails) {
			continue
		}
		if len(entries) == size {
			return ok(object{"SecretList": entries, "NextToken": strconv.Itoa(i)})
		}
		entries = append(entries, state.describe("SecretVersionsToStages"))
	}
	return ok(object{"SecretList": entries})
}

// listed returns the secret as the listing knows it.
func (p *Place) listed(c *secret) (Secret, bool) {
	if p.lag() == 0 {
		return c.Secret, true
	}
	for _, old := range slices.Backward(c.history) {
		if time.Since(old.at) >= p.lag() {
			return old.Secret, true
		}
	}
	return Secret{}, false
}

func (f Filter) isMalformed() bool { return strings.Contains(strings.Join(f.Values, ""), "#") }

// fails matches by prefix, which a leading ! negates, and does not pair a key's filter with a value's.
func (c Secret) fails(f Filter) bool {
	matches := func(text string) bool {
		return slices.ContainsFunc(f.Values, func(value string) bool {
			prefix, isNegated := strings.CutPrefix(value, "!")
			return strings.HasPrefix(text, prefix) != isNegated
		})
	}
	for key, value := range c.Tags {
		if f.Key == "tag-key" && matches(key) || f.Key == "tag-value" && matches(value) {
			return false
		}
	}
	return f.Key != "name" || !matches(c.Name)
}

func (p *Place) listVersions(c *secret, in Input) Reply {
	versions := []object{}
	for _, id := range slices.Sorted(maps.Keys(c.versions)) {
		stages := c.stagesOf(id)
		if len(stages) > 0 || in.IncludeDeprecated {
			versions = append(versions, object{"VersionId": id, "VersionStages": stages, "CreatedDate": epoch(c.versions[id].created)})
		}
	}
	return c.named(object{"Versions": versions})
}
