package s3_test

import (
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
	sdk "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/stretchr/testify/require"
)

func TestABucketIsPrivateAndHasNoSettings(t *testing.T) {
	e := newEndpoint(t, options{})
	e.put("k", nil)
	owner := must(e.ListBuckets(t.Context(), &sdk.ListBucketsInput{}))(t).Owner
	require.Equal(t, "cumulus", *owner.DisplayName)
	grants := []types.Grant{{Grantee: &types.Grantee{Type: types.TypeCanonicalUser, ID: owner.ID, DisplayName: owner.DisplayName}, Permission: types.PermissionFullControl}}
	ofBucket := must(e.GetBucketAcl(t.Context(), &sdk.GetBucketAclInput{Bucket: bucket}))(t)
	ofObject := must(e.GetObjectAcl(t.Context(), &sdk.GetObjectAclInput{Bucket: bucket, Key: aws.String("k")}))(t)
	require.Equal(t, []any{owner, grants, owner, grants}, []any{ofBucket.Owner, ofBucket.Grants, ofObject.Owner, ofObject.Grants})
	require.Empty(t, must(e.GetBucketVersioning(t.Context(), &sdk.GetBucketVersioningInput{Bucket: bucket}))(t).Status)
	require.Empty(t, must(e.GetBucketLocation(t.Context(), &sdk.GetBucketLocationInput{Bucket: bucket}))(t).LocationConstraint)

	for target, want := range map[string]string{
		"/bucket?lifecycle": "NoSuchLifecycleConfiguration", "/bucket?policy": "NoSuchBucketPolicy", "/bucket?cors": "NoSuchCORSConfiguration", "/bucket?tagging": "NoSuchTagSet",
		"/none?policy": "NoSuchBucket", "/none?acl": "NoSuchBucket", "/none?versions": "NoSuchBucket", "/bucket/none?acl": "NoSuchKey",
	} {
		a := e.do("GET", target, "")
		require.Equal(t, []any{404, want}, []any{a.status, a.code}, target)
	}
}
