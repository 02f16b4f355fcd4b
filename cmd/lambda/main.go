// Command lambda is the function. The template deploys it three times, with different permissions.
package main

import (
	"context"
	"crypto/x509"
	"log"

	"github.com/aws/aws-lambda-go/lambda"
	"github.com/aws/aws-sdk-go-v2/config"

	"revoker/handler"
)

func main() {
	log.SetFlags(0)
	// The certificates are loaded once for all connections. Starting now overlaps that with the wait for the first event.
	go func() { _, _ = x509.SystemCertPool() }()

	aws, err := config.LoadDefaultConfig(context.Background())
	if err != nil {
		log.Fatalf("revoker cannot start: the AWS settings are wrong: %v", err)
	}
	h, err := handler.New(handler.Config{AWS: aws})
	if err != nil {
		log.Fatalf("revoker cannot start: %v", err)
	}
	lambda.Start(h)
}
