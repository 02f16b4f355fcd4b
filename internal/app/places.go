package app

import (
	"context"
	"net/url"
	"sync"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb"

	"revoker/internal/protection"
	"revoker/internal/settings"
)

// sessionName is what the CloudTrail of another account shows beside the member role.
func sessionName(commandLine *CommandLine) string {
	if commandLine != nil {
		return "revoker-cli"
	}
	return "revoker"
}

// newTable returns nil if there is no table, or no other place for it to be about.
func newTable(s settings.Settings, config aws.Config) *protection.Table {
	if !s.Places.Several() || s.Places.Table == "" {
		return nil
	}
	config.AccountIDEndpointMode = aws.AccountIDEndpointModeDisabled // so that its host is known before the first call
	return &protection.Table{Name: s.Places.Table, Client: sync.OnceValue(func() *dynamodb.Client { return dynamodb.NewFromConfig(config) })}
}

// tableURL returns where the table's calls go. It is empty if the SDK cannot tell, which the first call then reports.
func tableURL(table *protection.Table) *url.URL {
	o := table.Client().Options()
	endpoint, _ := o.EndpointResolverV2.ResolveEndpoint(context.Background(), dynamodb.EndpointParameters{
		Region: &o.Region, Endpoint: o.BaseEndpoint,
	})
	return &endpoint.URI
}
