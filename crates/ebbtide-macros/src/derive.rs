//! Writes the trait implementations for a struct.

use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{DeriveInput, Error, Result};

use crate::bounds;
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
    // Spelled here, it keeps its hygiene inside code that is spanned like a field.
    let (mut values, owner) = (Vec::new(), quote!(__ebbtide_owner));
    for Field { member, ty, role } in &fields {
        let value = match role {
            Role::Argument => {
                let name = format_ident!("__ebbtide_argument_{}", argument_names.len());
                argument_names.push(name.clone());
                argument_types.push(ty);
                quote!(#name)
            }
            Role::Injected { source: Source::Name(name), property: None } => {
                quote_spanned!(ty.span()=> #owner.resolve_named::<#ty>(#name)?)
            }
            Role::Injected { property: None, .. } => {
                quote_spanned!(ty.span()=> #owner.resolve::<#ty>()?)
            }
            _ => quote_spanned!(ty.span()=> <#ty as ::core::default::Default>::default()),
        };
        values.push(quote!(#member: #value));
    }

    let (name, hooks) = (&input.ident, hooks(input, &fields));
    let generics = bounds::for_injectable(input, &fields);
    let (generics, arguments, bounds) = generics.split_for_impl();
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
    for Field { member, role, ty } in fields {
        let Role::Injected { source, property } = role else { continue };
        let dependency = quote!(::ebbtide_di::Dependency);
        dependencies.push(match (source, property) {
            (Source::Type, Some(service)) => quote!(#dependency::on::<#service>()),
            (Source::Name(name), Some(service)) => quote!(#dependency::named::<#service>(#name)),
            (Source::Implicit(name), service) => quote!(#dependency::implicit::<#service>(#name)),
            (Source::Type, None) => quote!(#dependency::of::<#ty>()),
            (Source::Name(name), None) => quote!(#dependency::of_named::<#ty>(#name)),
        });
        assignments.extend(property.map(|service| match source {
            Source::Type => quote!(self.#member.assign(__ebbtide_owner.lookup::<#service>()?);),
            Source::Name(name) => quote!(self.#member.assign(__ebbtide_owner.lookup_named::<#service>(#name)?);),
            Source::Implicit(name) => quote! {
                if let ::core::option::Option::Some(__ebbtide_handle) = __ebbtide_owner.lookup_implicit::<#service>(#name)? {
                    self.#member.assign(__ebbtide_handle);
                }
            },
        }));
    }

    let (name, generics) = (&input.ident, bounds::for_hooks(input, fields));
    let (own_generics, arguments, own_bounds) = input.generics.split_for_impl();
    let (generics, _, bounds) = generics.split_for_impl();
    let outcome = quote!(::core::result::Result<(), ::ebbtide_di::BoxError>);
    // The hooks are called through the bare name. Through `Self`, those that exist for only some of
    // its parameters would be passed over in silence; this way they are a compile error.
    quote! {
        impl #own_generics ::ebbtide_di::__private::Derived for #name #arguments #own_bounds {}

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
                #name::__after_injection(self, __ebbtide_owner)
            }

            fn before_destruction(&self, __ebbtide_disposal: &mut ::ebbtide_di::Disposal<'_>) {
                use ::ebbtide_di::__private::NoHooks as _;
                #name::__before_destruction(self, __ebbtide_disposal)
            }
        }
    }
}
