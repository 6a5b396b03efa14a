//! Writes the trait implementations for a struct.

use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{DeriveInput, Error, Result, Type};

use crate::field::{Field, Role, Source, fields};

pub(crate) fn injectable(input: &DeriveInput) -> Result<TokenStream> {
    let fields = fields(input)?;
    if let Some(bare) = fields.iter().find(|field| field.is_bare_handle()) {
        return Err(Error::new_spanned(
            bare.ty,
            "a `Handle` has no default; add `#[inject]` or `#[arg]`",
        ));
    }
    let (mut argument_names, mut argument_types) = (Vec::new(), Vec::new());
    let mut values = Vec::new();
    for Field { member, ty, role } in &fields {
        let value = match role {
            Role::Argument => {
                let name = format_ident!("__ebbtide_argument_{}", argument_names.len());
                argument_names.push(name.clone());
                argument_types.push(ty);
                quote!(#name)
            }
            Role::Injected { service, source, is_property: false } => lookup(service, source),
            _ => quote_spanned!(ty.span()=> <#ty as ::core::default::Default>::default()),
        };
        values.push(quote!(#member: #value));
    }

    let (name, hooks) = (&input.ident, hooks(input, &fields));
    let (generics, arguments, bounds) = input.generics.split_for_impl();
    Ok(quote! {
        #hooks

        #[automatically_derived]
        #[allow(unused_parens, unused_variables)]
        impl #generics ::ebbtide_di::Injectable for #name #arguments #bounds {
            type Args = (#(#argument_types),*);

            fn construct(
                __ebbtide_owner: &mut ::ebbtide_di::Owner<'_>,
                (#(#argument_names),*): Self::Args,
            ) -> ::core::result::Result<Self, ::ebbtide_di::BoxError> {
                ::core::result::Result::Ok(Self { #(#values),* })
            }
        }
    })
}

pub(crate) fn hooks_only(input: &DeriveInput) -> Result<TokenStream> {
    Ok(hooks(input, &fields(input)?))
}

fn hooks(input: &DeriveInput, fields: &[Field<'_>]) -> TokenStream {
    let (mut dependencies, mut assignments) = (Vec::new(), Vec::new());
    for Field { member, role, .. } in fields {
        let Role::Injected { service, source, is_property } = role else { continue };
        dependencies.push(match source {
            Source::Type => quote!(::ebbtide_di::Dependency::on::<#service>()),
            Source::Name(name) => quote!(::ebbtide_di::Dependency::named::<#service>(#name)),
            Source::Implicit(name) => quote!(::ebbtide_di::Dependency::implicit::<#service>(#name)),
        });
        let found = lookup(service, source);
        assignments.extend(is_property.then(|| match source {
            Source::Implicit(_) => quote! {
                if let ::core::option::Option::Some(__ebbtide_handle) = #found {
                    self.#member.assign(__ebbtide_handle);
                }
            },
            _ => quote!(self.#member.assign(#found);),
        }));
    }

    let name = &input.ident;
    let (generics, arguments, bounds) = input.generics.split_for_impl();
    let outcome = quote!(::core::result::Result<(), ::ebbtide_di::BoxError>);
    // A generic implementation would miss hooks that exist for only some of its parameters.
    let accepts_hooks = input
        .generics
        .params
        .is_empty()
        .then(|| quote!(impl ::ebbtide_di::__private::Derived for #name {}));
    quote! {
        #accepts_hooks

        #[automatically_derived]
        #[allow(unused_imports, unused_variables)]
        impl #generics ::ebbtide_di::Hooks for #name #arguments #bounds {
            fn dependencies() -> ::std::vec::Vec<::ebbtide_di::Dependency> {
                ::std::vec![#(#dependencies),*]
            }

            fn inject(&mut self, __ebbtide_owner: &mut ::ebbtide_di::Owner<'_>) -> #outcome {
                #(#assignments)*
                ::core::result::Result::Ok(())
            }

            fn after_injection(&mut self, __ebbtide_owner: &mut ::ebbtide_di::Owner<'_>) -> #outcome {
                use ::ebbtide_di::__private::NoHooks as _;
                Self::__after_injection(self, __ebbtide_owner)
            }

            fn before_destruction(&self, __ebbtide_disposal: &mut ::ebbtide_di::Disposal<'_>) {
                use ::ebbtide_di::__private::NoHooks as _;
                Self::__before_destruction(self, __ebbtide_disposal)
            }
        }
    }
}

fn lookup(service: &Type, source: &Source) -> TokenStream {
    match source {
        Source::Type => quote!(__ebbtide_owner.lookup::<#service>()?),
        Source::Name(name) => quote!(__ebbtide_owner.lookup_named::<#service>(#name)?),
        Source::Implicit(name) => quote!(__ebbtide_owner.lookup_implicit::<#service>(#name)?),
    }
}
